"""A silent SCIP that reports its bound, stops when told to, and does not swallow Python's exceptions."""

from __future__ import annotations

import math
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyscipopt as scip
from pyscipopt import SCIP_EVENTTYPE

# The statuses under which the dual bound holds. "infeasible" is among them: its bound is infinite.
TRUSTED = {
    "optimal",
    "infeasible",
    "gaplimit",
    "timelimit",
    "userinterrupt",
    "duallimit",
    "nodelimit",
    "memlimit",
}
# With its default, SCIP 10 propagates rounding errors through products whose factor may be zero, and so cuts
# off feasible points. This widens every variable's range a little before each step of propagation.
SOUND_PROPAGATION = {"constraints/nonlinear/varboundrelax": "b"}


class Solver:
    """A SCIP model with our settings, and a way to run it with callbacks."""

    def __init__(self) -> None:
        self.model = scip.Model()
        self.model.hideOutput()
        self.model.setParams({**SOUND_PROPAGATION, "misc/catchctrlc": False, "misc/usesymmetry": 0})
        # Tighter LP tolerances than these make SoPlex complain on stderr, whatever SCIP's verbosity.
        self.model.setParams(
            {"propagating/obbt/dualfeastol": 1e-7, "constraints/nonlinear/tightenlpfeastol": False}
        )
        self._error: BaseException | None = None

    @contextmanager
    def guarded(self) -> Iterator[None]:
        """For the body of a callback: an exception stops the solve, and `run` raises it."""
        try:
            yield
        except BaseException as error:
            self._error = error
            self.model.interruptSolve()

    @property
    def bound(self) -> float:
        bound = self.model.getDualbound()
        return math.copysign(math.inf, bound) if self.model.isInfinity(abs(bound)) else bound

    def run(self, limit_s: float, go_on: Callable[[], bool], found: Callable[[Any], None]) -> float:
        """Solve while `go_on` says so, passing each better solution to `found`. Returns the dual bound."""
        self.model.includeEventhdlr(_Watch(self, go_on, found), "watch", "reports, and stops the solve")
        self.model.setParam("limits/time", min(limit_s, 1e20))
        with tempfile.TemporaryDirectory() as folder:
            # The METIS ordering in SCIP's own Ipopt can kill the process.
            options = Path(folder, "ipopt.opt")
            options.write_text("mumps_pivot_order 0\n")
            self.model.setParam("nlpi/ipopt/optfile", str(options))
            try:
                self.model.optimizeNogil()
            except Exception:  # pyscipopt's way to say that SCIP gave up on its numerics
                if self._error is None:
                    return -math.inf
        if self._error is not None:
            raise self._error
        return self.bound if self.model.getStatus() in TRUSTED else -math.inf


class _Watch(scip.Eventhdlr):
    """The event handler that passes on solutions and asks whether to go on."""

    def __init__(self, solver: Solver, go_on: Callable[[], bool], found: Callable[[Any], None]) -> None:
        self._solver, self._go_on, self._found = solver, go_on, found

    def eventinit(self) -> None:
        for event in ("NODESOLVED", "LPSOLVED", "FIRSTLPSOLVED", "PRESOLVEROUND", "BESTSOLFOUND"):
            self.model.catchEvent(getattr(SCIP_EVENTTYPE, event), self)

    def eventexec(self, event: Any) -> None:
        with self._solver.guarded():
            if event.getType() == SCIP_EVENTTYPE.BESTSOLFOUND:
                self._found(self.model.getBestSol())
            elif not self._go_on():
                self.model.interruptSolve()
