"""IPOPT without output, with tight tolerances and with a time limit."""

import math
import time
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np

from heatnet_ca.model.circuit import Floats
from heatnet_ca.runtime.clock import Clock

_OPTIONS: dict[str, Any] = {
    "print_level": 0,
    "sb": "yes",
    "tol": 1e-8,
    "constr_viol_tol": 1e-9,
    "compl_inf_tol": 1e-8,
    "acceptable_tol": 1e-6,
    "acceptable_constr_viol_tol": 1e-6,  # rounding alone keeps the friction of a wide pipe above 1e-9
    "acceptable_iter": 4,
    # A hair of room, far inside the check's tolerances, for modes whose feasible set has no interior.
    "bound_relax_factor": 1e-11,
    "honor_original_bounds": "yes",
    # The problems come scaled, and every start is close to a solution.
    "nlp_scaling_method": "none",
    "mu_init": 1e-3,
    "warm_start_init_point": "yes",
    "warm_start_bound_push": 1e-3,
    "warm_start_slack_bound_push": 1e-3,
    "warm_start_mult_bound_push": 1e-3,
    # On these small, scaled systems, MUMPS's own scaling and IPOPT's refinement took 40 % of the time.
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "mumps_mem_percent": 50,
    "min_refinement_steps": 0,
    "fast_step_computation": "yes",
    "mumps_pivot_order": 2,  # never METIS, which crashes on some platforms
}
# On a large, degenerate problem MUMPS can fill in until one iteration takes minutes, which nothing can
# interrupt. A run is given up once an iteration has taken this long, and this many times its fastest.
_SLOW_S, _SLOWDOWN = 2.0, 15


@dataclass(frozen=True, eq=False)
class Run:
    """Where IPOPT stopped. That it did not converge proves nothing."""

    converged: bool
    x: Floats
    cost: float
    lam_x: Floats
    lam_g: Floats
    iterations: int
    infeasibility: float  # of the worst row


class Ipopt:
    """A solver for a CasADi problem {"x", "p", "f", "g"}. Building one costs more than running it."""

    def __init__(self, problem: dict[str, Any], **options: Any) -> None:
        self._watch = _Watch()
        self._solver = ca.nlpsol(
            "heatnet",
            "ipopt",
            problem,
            {
                "ipopt": _OPTIONS | options,
                "print_time": False,
                "show_eval_warnings": False,
                "calc_lam_p": False,
                "no_nlp_grad": True,
                "inputs_check": False,
                "iteration_callback": self._watch,
            },
        )

    def solve(self, clock: Clock, max_iterations: int, **arguments: Floats) -> Run:
        """`arguments` are those of CasADi's solvers: x0, p, lbx, ubx, lbg, ubg, lam_x0, lam_g0."""
        self._watch.arm(clock, max_iterations)
        answer = self._solver(**{name: ca.DM(values.tolist()) for name, values in arguments.items()})
        status = self._solver.stats()["return_status"]
        if status == "NonIpopt_Exception_Thrown":  # how CasADi reports a Ctrl-C that it swallowed
            raise KeyboardInterrupt
        x, g, lam_x, lam_g = (np.array(answer[name].nonzeros()) for name in ("x", "g", "lam_x", "lam_g"))
        infeasibility = float(np.maximum(arguments["lbg"] - g, g - arguments["ubg"]).max(initial=0))
        converged = status in ("Solve_Succeeded", "Solved_To_Acceptable_Level", "Feasible_Point_Found")
        return Run(converged, x, float(answer["f"]), lam_x, lam_g, self._watch.iterations, infeasibility)


class _Watch(ca.Callback):
    """Stops IPOPT from inside, since its own limits are fixed when the solver is built."""

    def __init__(self) -> None:
        super().__init__()
        self.arm(Clock(), 0)
        self.construct("watch", {})

    def arm(self, clock: Clock, max_iterations: int) -> None:
        self.clock, self.max_iterations, self.iterations = clock, max_iterations, 0
        self._last_s, self._fastest_s = time.process_time(), math.inf

    def get_n_in(self) -> int:
        return ca.nlpsol_n_out()

    def get_sparsity_in(self, _: int) -> ca.Sparsity:
        return ca.Sparsity(0, 0)

    def eval(self, _: Any) -> Any:
        self.iterations += 1
        now_s = time.process_time()
        took_s, self._last_s = now_s - self._last_s, now_s
        self._fastest_s = min(self._fastest_s, took_s)
        is_stuck = took_s > max(_SLOW_S, _SLOWDOWN * self._fastest_s)
        return [int(self.iterations > self.max_iterations or self.clock.expired or is_stuck)]
