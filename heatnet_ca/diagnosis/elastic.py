"""A step whose limits may give way, at a price for each share by which they do."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import casadi as ca
import numpy as np

from heatnet_ca.local.equations import OUTLET, Expressions, Parts
from heatnet_ca.local.ipopt import Ipopt, Run
from heatnet_ca.local.merit import commitments
from heatnet_ca.local.mode import Mode, mode_of
from heatnet_ca.local.moves import opened, rough_start
from heatnet_ca.local.problem import StepProblem
from heatnet_ca.model import physics
from heatnet_ca.model.circuit import Circuit, Floats
from heatnet_ca.model.components.base import Component
from heatnet_ca.model.components.pumped import MOST_KELVIN
from heatnet_ca.model.graph import Mask
from heatnet_ca.model.limits import Limit, unit_of
from heatnet_ca.model.state import State
from heatnet_ca.model.table import Table
from heatnet_ca.runtime.clock import Clock

Family = tuple[str, str]  # a kind of element, and the field that sets the limit

_ITERATIONS = 300
_COMMITMENTS = 2  # that are tried before all suppliers run, whatever their least loads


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
    """An elastic limit. `excess` ≤ `slack`, both as shares of a typical value."""

    table: Table
    limit: Limit
    excess: ca.MX
    is_set: Mask

    @property
    def family(self) -> Family:
        return self.table.kind, self.limit.field


class Elastic:
    """The elastic program of a step: each limit gets a slack, and IPOPT minimises their sum."""

    def __init__(self, circuit: Circuit, clock: Clock) -> None:
        self.circuit, self.clock, self.loose = (
            circuit,
            clock,
            circuit.with_tables(lambda t: t.without_limits()),
        )
        self.problem = problem = StepProblem(self.loose)
        x, p = ca.MX.sym("x", problem.size), ca.MX.sym("p", problem.equations.parameters.size)
        # An outlet temperature is no variable, so its limit gives way through its parameter.
        outlets = {
            f"{table.name}.{array}": (limit.sign, getattr(table, array))
            for table, array, limit in _elastic_limits(circuit)
            if limit.quantity == OUTLET
        }
        shifts = Parts(**{name: len(values) for name, (_, values) in outlets.items()})
        shift_k, parts = ca.MX.sym("shift_k", shifts.size), problem.equations.parameters.split(p)
        for name, own_k in shifts.split(shift_k).items():
            sign, values = outlets[name]
            parts[name] = np.where(np.isfinite(values), values, 0) + sign * own_k
        expressions = Expressions(problem.equations, x, ca.vertcat(*parts.values()))
        rows = ca.vertcat(*expressions.rows().values())
        self.limits = list(self._list_limits(expressions, shifts.split(shift_k)))
        excess = ca.vertcat(*(limit.excess for limit in self.limits))
        slack = ca.MX.sym("slack", excess.numel())
        self._sizes = np.cumsum([limit.excess.numel() for limit in self.limits])
        self._shifts = shifts.size
        # Without some pull on the heads, every one above the least would be equally good.
        head = ca.sum1(ca.sqrt(1 + problem.equations.variables.split(x)["pressure_pa"] ** 2)) / len(
            circuit.points
        )
        self._ipopt = Ipopt(
            {
                "x": ca.vertcat(x, shift_k, slack),
                "p": p,
                "f": 100 * ca.sum1(slack) + 1e-5 * head,
                "g": ca.vertcat(rows, excess - slack),
            },
            tol=1e-6,
        )

    def stretch_all(self) -> Stretched | None:
        """Let every limit give way. None if even then IPOPT finds no state."""
        choices = [*commitments(self.circuit)[:_COMMITMENTS], None]
        modes = {mode.key: mode for running in choices if (mode := opened(self.loose, running))}
        return next(filter(None, map(self._stretch, modes.values())), None)

    def _stretch(self, mode: Mode) -> Stretched | None:
        start = self.problem.to_vector(rough_start(self.circuit, mode=mode))
        start = np.append(start, np.zeros(self._shifts + self._sizes[-1]))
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
        applies = np.concatenate([limit.is_set & self._applies(limit, mode) for limit in self.limits])
        gives = np.concatenate([np.full(len(limit.is_set), limit.family in soft) for limit in self.limits])
        run = self._ipopt.solve(
            self.clock,
            _ITERATIONS,
            x0=start,
            p=self.problem.parameters(mode),
            lbx=np.concatenate([bounds.lbx, np.full(self._shifts, -1.0), np.zeros(len(gives))]),
            ubx=np.concatenate(
                [bounds.ubx, np.full(self._shifts, MOST_KELVIN), np.where(gives & applies, np.inf, 0)]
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

    def _applies(self, elastic: _Limit, mode: Mode) -> Mask | bool:
        table, when = elastic.table, elastic.limit.when
        # An outlet's limit needs no mask: the row that its shift acts on is lifted with the unit.
        if when is None or elastic.limit.quantity == OUTLET or not isinstance(table, Component):
            return True
        return table.masks(mode.signs(self.circuit)[table.name])[when]

    def _list_limits(self, expressions: Expressions, shifts_k: dict[str, ca.MX]) -> Iterator[_Limit]:
        circuit = self.circuit
        quantities = {name: terms.quantities for name, terms in expressions.terms.items()}
        pressure_pa = expressions.friction_pa + physics.static_pressure_pa(circuit)
        quantities[circuit.points.name] = {"pressure_pa": pressure_pa}
        typical = self.problem.scale | {"Pa": 1e5, "K": 50.0}
        for table, array, limit in _elastic_limits(circuit):
            values, unit = getattr(table, array), typical[unit_of(limit.quantity)]
            if limit.quantity == OUTLET:
                yield _Limit(table, limit, shifts_k[f"{table.name}.{array}"] / unit, np.isfinite(values))
                continue
            value = quantities[table.name][limit.quantity]
            values = np.resize(values, value.numel())  # a quantity may hold several entries for each element
            target = np.where(np.isfinite(values), values, 0)
            excess = limit.sign * (value - target) / np.maximum(np.abs(target), unit)
            yield _Limit(table, limit, excess, np.isfinite(values))


def _elastic_limits(circuit: Circuit) -> list[tuple[Table, str, Limit]]:
    return [
        (table, array, limit)
        for table in circuit.tables
        for array, limit in table.limits().items()
        if limit.elastic and np.isfinite(getattr(table, array)).any()
    ]
