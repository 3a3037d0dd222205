"""A step whose limits may give way, at a price for each share by which they do."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import casadi as ca
import numpy as np

from heatnet_ca.local.ipopt import Ipopt, Run
from heatnet_ca.local.mode import Mode, mode_of
from heatnet_ca.local.moves import opened, rough_start
from heatnet_ca.local.problem import StepProblem
from heatnet_ca.model import physics
from heatnet_ca.model.circuit import Circuit, Floats, PumpedUnits
from heatnet_ca.model.graph import Mask
from heatnet_ca.model.state import State
from heatnet_ca.model.vectors import take
from heatnet_ca.runtime.clock import Clock

Family = tuple[str, str]  # a kind of element, and the field that sets the limit

MOST_KELVIN = 60.0  # a plant that would have to be hotter by more is not the remedy
_LEAST_SPREAD_K = 3.0  # or else the losses are least with endless flows of lukewarm water
_FAR_PA = 1e10
_ITERATIONS = 300


@dataclass(frozen=True, eq=False)
class Stretched:
    """A state that keeps the laws, and breaks the limits as little as IPOPT could manage."""

    mode: Mode
    run: Run
    state: State
    broken: list[Family]
    tight: list[Family]  # broken, or kept only just


@dataclass(frozen=True, eq=False)
class _Limit:
    """`excess` ≤ `slack`, both as shares of a typical value."""

    family: Family
    excess: ca.MX
    is_set: Mask


class Elastic:
    def __init__(self, circuit: Circuit, clock: Clock) -> None:
        self.circuit, self.clock, self.loose = circuit, clock, _without_limits(circuit)
        self.problem = problem = StepProblem(self.loose)
        x, p = ca.MX.sym("x", problem.size), ca.MX.sym("p", problem.equations.parameters.size)
        # An outlet temperature is no variable, so a plant's limit gives way through its parameter.
        hotter_k = ca.MX.sym("hotter_k", len(circuit.suppliers) + len(circuit.tanks))
        parts = problem.equations.parameters.split(p)
        parts["max_k"] = np.append(circuit.suppliers.max_excess_k, circuit.tanks.max_excess_k) + hotter_k
        _, rows, _ = problem.function(x, ca.vertcat(*parts.values()))
        self.limits = self._list_limits(x, hotter_k)
        excess = ca.vertcat(*(limit.excess for limit in self.limits))
        slack = ca.MX.sym("slack", excess.numel())
        self._sizes = np.cumsum([limit.excess.numel() for limit in self.limits])
        self._hotter = hotter_k.numel()
        # Without some pull on the heads, every one above the least would be equally good.
        head = ca.sum1(ca.sqrt(1 + problem.equations.variables.split(x)["pressure"] ** 2)) / len(
            circuit.points
        )
        self._ipopt = Ipopt(
            {
                "x": ca.vertcat(x, hotter_k, slack),
                "p": p,
                "f": 100 * ca.sum1(slack) + 1e-5 * head,
                "g": ca.vertcat(rows, excess - slack),
            },
            tol=1e-6,
        )

    def stretch_all(self) -> Stretched | None:
        """Let every limit give way. None if even then IPOPT finds no state."""
        mode = opened(self.loose)
        if mode is None:
            return None
        start = self.problem.to_vector(rough_start(self.circuit))
        start = np.append(start, np.zeros(self._hotter + self._sizes[-1]))
        families = [limit.family for limit in self.limits]
        rough = self._solve(mode, start, families)
        if rough is None:
            return None
        exact = mode_of(self.loose, rough.state, 100 * self.problem.trace_kg_s)
        return (exact and self._solve(exact, rough.run.x, families)) or rough

    def stretch_only(self, family: Family, near: Stretched) -> Stretched | None:
        return self._solve(near.mode, near.run.x, [family])

    def _solve(self, mode: Mode, start: Floats, soft: Collection[Family]) -> Stretched | None:
        bounds = self.problem.bounds(mode)
        if bounds.contradictory:
            return None
        applies = np.concatenate([limit.is_set & self._applies(limit.family, mode) for limit in self.limits])
        gives = np.concatenate([np.full(len(limit.is_set), limit.family in soft) for limit in self.limits])
        run = self._ipopt.solve(
            self.clock,
            _ITERATIONS,
            x0=start,
            p=self.problem.parameters(mode),
            lbx=np.concatenate([bounds.lbx, np.full(self._hotter, -1.0), np.zeros(len(gives))]),
            ubx=np.concatenate(
                [bounds.ubx, np.full(self._hotter, MOST_KELVIN), np.where(gives & applies, np.inf, 0)]
            ),
            lbg=np.append(bounds.lbg, np.full(len(applies), -np.inf)),
            ubg=np.append(bounds.ubg, np.where(applies, 0, np.inf)),
        )
        if not run.converged:
            return None

        def families_where(values: Floats, least: float) -> list[Family]:
            parts = np.split(values[-len(applies) :], self._sizes[:-1])
            found = (
                limit.family for limit, part in zip(self.limits, parts, strict=True) if (part > least).any()
            )
            return list(dict.fromkeys(found))

        state = self.problem.to_state(run.x[: self.problem.size])
        return Stretched(mode, run, state, families_where(run.x, 1e-6), families_where(run.lam_g, 1e-3))

    def _applies(self, family: Family, mode: Mode) -> Mask | bool:
        if family == ("supplier", "max_dp_pa"):
            return mode.suppliers != 0
        if family == ("storage", "max_dp_pa"):
            return mode.tanks > 0
        if family == ("storage", "charge_temp_c"):
            return mode.tanks < 0
        return self.circuit.consumers.demand_kw > 0 if family[0] == "consumer" else True

    def _list_limits(self, x: ca.MX, hotter_k: ca.MX) -> list[_Limit]:
        circuit, problem, equations = self.circuit, self.problem, self.problem.equations
        points, consumers, suppliers, tanks = (
            circuit.points,
            circuit.consumers,
            circuit.suppliers,
            circuit.tanks,
        )
        scales = equations.scales(problem.flow_unit, problem.pressure_unit)
        v = {name: part * scales[name] for name, part in equations.variables.split(x).items()}
        pressure_pa = equations.friction_pressure_pa(v["pressure"]) + physics.static_pressure_pa(circuit)
        flow, tank_kw = equations.both_sides(v["pipe_flow"]), v["discharge_heat"] - v["charge_heat"]
        plant_k, tank_k = ca.vertsplit(hotter_k, [0, len(suppliers), hotter_k.numel()])
        typical = {"pa": 1e5, "s": problem.flow_unit, "kw": scales["supplier_heat"], "c": 50.0}

        def at_most(kind: str, field: str, value: ca.MX, limit: Floats) -> _Limit:
            is_set = np.isfinite(limit)
            limit, unit = np.where(is_set, limit, 0), typical[field.rpartition("_")[2]]
            return _Limit((kind, field), (value - limit) / np.maximum(np.abs(limit), unit), is_set)

        return [
            at_most("node", "min_pressure_pa", -pressure_pa, -points.min_pressure_pa),
            at_most("node", "max_pressure_pa", pressure_pa, points.max_pressure_pa),
            at_most("pipe", "max_flow_kg_s", flow, circuit.pipes.max_flow_kg_s),
            at_most("pipe", "max_flow_kg_s", -flow, circuit.pipes.max_flow_kg_s),
            at_most("consumer", "min_dp_pa", -physics.head_pa(consumers, pressure_pa), -consumers.min_dp_pa),
            at_most(
                "consumer", "min_supply_temp_c", -take(v["excess"], consumers.hot), -consumers.min_excess_k
            ),
            at_most("supplier", "max_heat_kw", v["supplier_heat"], suppliers.max_heat_kw),
            at_most("supplier", "max_temp_c", plant_k, np.zeros(len(suppliers))),
            at_most("supplier", "max_dp_pa", physics.head_pa(suppliers, pressure_pa), suppliers.max_dp_pa),
            at_most("storage", "max_discharge_kw", tank_kw, tanks.max_heat_kw),
            at_most("storage", "max_temp_c", tank_k, np.zeros(len(tanks))),
            at_most("storage", "charge_temp_c", -take(v["excess"], tanks.hot), -tanks.charge_excess_k),
            at_most("storage", "max_dp_pa", physics.head_pa(tanks, pressure_pa), tanks.max_dp_pa),
        ]


def _without_limits(circuit: Circuit) -> Circuit:
    """Pressure limits move far away rather than vanish, which keeps the structure of the equations."""
    points, pipes, consumers, tanks = circuit.points, circuit.pipes, circuit.consumers, circuit.tanks

    def unlimited(units: PumpedUnits) -> dict[str, Any]:
        return {
            "max_excess_k": units.max_excess_k + MOST_KELVIN,
            "max_heat_kw": np.where(
                units.max_heat_kw < 0, units.max_heat_kw, np.inf
            ),  # a duty to charge stays
            "max_dp_pa": np.full(len(units), np.inf),
        }

    return replace(
        circuit,
        points=replace(
            points,
            min_pressure_pa=np.minimum(points.min_pressure_pa, -_FAR_PA),
            max_pressure_pa=np.maximum(points.max_pressure_pa, _FAR_PA),
        ),
        pipes=replace(pipes, max_flow_kg_s=np.full(len(pipes), np.inf)),
        consumers=replace(
            consumers,
            min_excess_k=consumers.return_excess_k + _LEAST_SPREAD_K,
            min_dp_pa=0 * consumers.min_dp_pa,
        ),
        suppliers=replace(circuit.suppliers, **unlimited(circuit.suppliers)),
        tanks=replace(tanks, **unlimited(tanks), charge_excess_k=np.full(len(tanks), -np.inf)),
    )
