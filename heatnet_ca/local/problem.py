"""The nonlinear program of one step in a given mode: a block to solve alone or to stack over time."""

import threading
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import casadi as ca
import numpy as np

from heatnet_ca.arrays import Floats
from heatnet_ca.local.bounds import Bounds, ModeBounds
from heatnet_ca.local.equations import KELVIN_UNIT, Equations, limits_with_rows, parameters_in
from heatnet_ca.local.ipopt import Ipopt, Run
from heatnet_ca.local.mode import Mode
from heatnet_ca.local.typical import typical_cost_per_h, typical_load_kw
from heatnet_ca.model import physics
from heatnet_ca.model.circuit import Circuit
from heatnet_ca.model.components.consumers import WARM_PRICE
from heatnet_ca.model.components.smooth import ModeView, backward, forward
from heatnet_ca.model.limits import unit_of
from heatnet_ca.model.physics import STILL_KG_S
from heatnet_ca.model.state import State
from heatnet_ca.model.streams import Streams
from heatnet_ca.runtime.clock import Clock


class StepProblem:
    """The nonlinear program of one step.

    `function(x, parameters(mode))` gives the cost per hour, the rows and the stored heat drawn. `function`
    is one and the same object for all circuits of the same structure.
    """

    def __init__(self, circuit: Circuit) -> None:
        self.circuit = circuit
        self._shared = _shared_by(_Structure.of(circuit))
        self.equations = self._shared.equations
        self.function, self.size = self.equations.function, self.equations.variables.size
        heat_unit = typical_load_kw(circuit) / 2
        self.flow_unit = heat_unit / physics.heat_kw(circuit, 1, KELVIN_UNIT)
        # A smaller flow is taken for one that wants to stop.
        self.trace_kg_s = max(1e-5 * self.flow_unit, STILL_KG_S)
        self.heat_unit = float(physics.heat_kw(circuit, self.flow_unit, KELVIN_UNIT))
        drops_pa = physics.friction_drop_pa(circuit.pipes.resistance, self.flow_unit)
        self.pressure_unit = float(np.clip(drops_pa.sum(), 10, 1e4))
        self.cost_unit = typical_cost_per_h(circuit, self.flow_unit) or 1.0
        self.scale = self.equations.scale(self.flow_unit, self.pressure_unit)
        variables = self.equations.variables
        self._units = variables.join({name: self.scale[unit_of(name)] for name in variables.slices})

    def view(self, mode: Mode, floor: float = 0.0) -> ModeView:
        """The mode as the components see it."""
        circuit, signs, drains = self.circuit, mode.signs(self.circuit), {}
        for table in circuit.components:
            (start, end), sign = table.ends, signs[table.name]
            drains[table.name] = np.concatenate([start[forward(sign)], end[backward(sign)]])
        return ModeView(
            circuit, self.equations.sides, signs, drains, max(floor, circuit.heat_loss == "linear")
        )

    def parameters(self, mode: Mode) -> Floats:
        units = self.flow_unit, self.pressure_unit, self.cost_unit
        return self.equations.parameters.join(parameters_in(self.circuit, self.view(mode), *units))

    def bounds(self, mode: Mode, floor: float = 0.0) -> Bounds:
        """Each pipe that has a direction carries at least `floor` times its k."""
        return ModeBounds(self.equations, self.circuit, self.view(mode, floor)).scaled(
            self._units, self.scale
        )

    def solve(
        self,
        mode: Mode,
        start: Floats | Run,
        clock: Clock,
        max_iterations: int,
        floor: float = 0.0,
        *,
        is_near: bool = False,
        strictness: float = 1.0,
    ) -> Run | None:
        """Run IPOPT from a vector or an earlier run. Its cost is in `cost_unit`. None for a void mode.

        A start that `is_near` is the optimum of almost the same problem, and halves the iterations.
        `strictness` multiplies the penalty on thermostats that are open while warm.
        """
        bounds = self.bounds(mode, floor)
        if bounds.contradictory:
            return None
        if isinstance(start, Run):
            first = {"x0": start.x, "lam_x0": start.lam_x, "lam_g0": start.lam_g}
        else:
            first = {"x0": start}
        parameters = self.parameters(mode)
        for name, prices in self.equations.parameters.split(parameters).items():
            if name.endswith(WARM_PRICE):
                prices *= strictness
            if "price" in name:
                prices[:] = _without_last_digits(prices / self.cost_unit)
        ipopt = self._shared.ipopt_from_near if is_near else self._shared.ipopt
        return ipopt.solve(clock, max_iterations, p=parameters, **first, **vars(bounds))

    def to_vector(self, state: State) -> Floats:
        values = self.equations.variables.join(self.equations.variables_at(self.circuit, state))
        return np.nan_to_num(values / self._units, posinf=0, neginf=0)

    def to_state(self, x: Floats) -> State:
        """The state of a vector, without the traces of flow that an interior-point method leaves."""
        equations, circuit = self.equations, self.circuit
        values = equations.variables.split(np.asarray(x, dtype=float).ravel() * self._units)
        pressure_pa = physics.static_pressure_pa(circuit) + equations.friction_pressure_pa(
            values["pressure_pa"]
        )
        fields = {"excess_k": values["excess_k"], "pressure_pa": pressure_pa}
        for table in circuit.components:
            fields |= table.from_variables(values, equations.sides)
        state = State(**fields)
        return replace(state, excess_k=np.where(Streams(circuit, state).inflow_kg_s, state.excess_k, 0.0))


def _without_last_digits(values: Floats) -> Floats:
    """IPOPT then gets the very same numbers in every currency, and the search takes the same path."""
    mantissa, exponent = np.frexp(values)
    return np.ldexp(np.round(mantissa * 2**36), exponent - 36)


@dataclass(frozen=True)
class _Structure:
    """A cache key.

    Circuits are equal here if they give the same `Equations`. Threads must not share a solver.
    """

    fingerprint: tuple[object, ...]
    thread: int
    circuit: Circuit = field(compare=False)

    @classmethod
    def of(cls, circuit: Circuit) -> "_Structure":
        water = (circuit.heat_loss, circuit.heat_capacity_kj_per_kg_k, circuit.density_kg_per_m3)
        data: list[object] = [*water, circuit.reference_point, circuit.reference_pressure_pa]
        data += map(np.isfinite, circuit.points.range_of("pressure_pa", {}))
        data += (tuple(dict(limits_with_rows(table))) for table in circuit.components)
        for table in circuit.tables:
            not_built_in = {*table.limits(), *getattr(table, "varying", ())}
            data += (values for name, values in vars(table).items() if name not in not_built_in)
        fingerprint = tuple(part.tobytes() if isinstance(part, np.ndarray) else part for part in data)
        return cls(fingerprint, threading.get_ident(), circuit)


class _Shared:
    """What circuits of one structure have in common: the equations, and the solver built on them."""

    def __init__(self, circuit: Circuit) -> None:
        self.equations = Equations(circuit)

    @cached_property
    def ipopt(self) -> Ipopt:
        return self._solver()

    @cached_property
    def ipopt_from_near(self) -> Ipopt:
        pushes = (f"warm_start_{name}_push" for name in ("bound", "slack_bound", "mult_bound"))
        return self._solver(mu_init=1e-6, **dict.fromkeys(pushes, 1e-5))

    def _solver(self, **options: float) -> Ipopt:
        x, p = ca.MX.sym("x", self.equations.variables.size), ca.MX.sym("p", self.equations.parameters.size)
        cost, rows, _ = self.equations.function.call([x, p], True, False)
        return Ipopt({"x": x, "p": p, "f": cost, "g": rows}, **options)


@lru_cache(maxsize=4)
def _shared_by(structure: _Structure) -> _Shared:
    return _Shared(structure.circuit)
