"""The modes next to a given one."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from heatnet_ca.local.ipopt import Run
from heatnet_ca.local.merit import commitments
from heatnet_ca.local.mode import Mode, settle
from heatnet_ca.local.problem import StepProblem
from heatnet_ca.local.valves import Change, changed, shut_at_random, shut_in, valve_changes, with_closed
from heatnet_ca.model import physics
from heatnet_ca.model.circuit import Circuit, Indices
from heatnet_ca.model.components.smooth import FREE
from heatnet_ca.model.estimate import estimate
from heatnet_ca.model.graph import Mask, components
from heatnet_ca.model.state import State
from heatnet_ca.model.streams import STILL_KG_S

_LIKELY_COMMITMENTS = 6


@dataclass(frozen=True)
class Move:
    """Give a new sign to one unit, or to one pipe and those in series with it."""

    table: Literal["pipes", "suppliers", "tanks"]
    index: int
    sign: int
    relieves: int | None = None  # the supplier that stops as this one starts


@dataclass(frozen=True)
class ValveMove:
    change: Change


def opened(
    circuit: Circuit,
    suppliers: Indices | None = None,
    tanks: Indices | None = None,
    shut: Mask | bool = False,
) -> Mode | None:
    """Every direction left open, but in `shut` pipes. By default all units are on that least loads allow."""
    if suppliers is None:
        suppliers = commitments(circuit)[0]
    if tanks is None:
        gives, takes = circuit.tanks.max_heat_kw > 0, _can_charge(circuit)
        tanks = np.where(gives & takes, FREE, 1 * gives - takes)
    passable = (circuit.pipes.max_flow_kg_s > 0) & ~np.asarray(shut)
    return settle(circuit, Mode(np.where(passable, FREE, 0), suppliers, tanks))


def _can_charge(circuit: Circuit) -> Mask:
    """The tanks that have room, and for which some other source makes water hot enough."""
    tanks = circuit.tanks
    from_others_k = np.where(np.eye(len(tanks), dtype=bool), -np.inf, tanks.max_excess_k)
    hottest_k = from_others_k.max(axis=1, initial=circuit.suppliers.max_excess_k.max())
    return (tanks.min_heat_kw < 0) & (tanks.charge_excess_k <= hottest_k)


def rough_start(
    circuit: Circuit, random: np.random.Generator | None = None, mode: Mode | None = None
) -> State:
    """The state with every source at its hottest, and the load split by capacity or at random.

    Without a mode, a random start also draws the valves to shut and the suppliers that run.
    """
    share = np.clip(circuit.of_sources("max_heat_kw"), 0, circuit.consumers.demand_kw.sum() or 1.0)
    share[len(circuit.suppliers) :] *= 0.1
    if mode is not None:
        share *= np.concatenate([mode.suppliers, mode.tanks]) > 0
        circuit = with_closed(circuit, shut_in(circuit, mode))
    else:
        likely = commitments(circuit)[:_LIKELY_COMMITMENTS]
        share[: len(circuit.suppliers)] *= likely[
            random.integers(len(likely)) if random and likely[1:] else 0
        ]
        circuit = with_closed(circuit, shut_at_random(circuit, random)) if random else circuit
    if random is not None:
        share *= random.exponential(size=len(share)) * np.where(random.random(len(share)) < 0.2, 1e-9, 1)
    return estimate(circuit, circuit.of_sources("max_excess_k"), share)


class Neighbourhood:
    """The moves away from where IPOPT stopped in an exact mode, whether or not it found a point there."""

    def __init__(self, problem: StepProblem, mode: Mode, run: Run) -> None:
        self.problem, self.circuit, self.mode, self.run = problem, problem.circuit, mode, run
        self.state: State = problem.to_state(run.x)
        self._series = _series(self.circuit, mode)[: problem.equations.own_pipes]

    def pressing_turns(self) -> Iterator[Move]:
        """Turn round each flow that sits at its least value, the one that presses hardest first."""
        circuit, equations = self.circuit, self.problem.equations
        least_kg_s = circuit.pipes.cooling_kg_s * (1 if circuit.heat_loss == "linear" else 0.5)
        slack_kg_s = np.abs(self.state.pipe_flow_kg_s) - least_kg_s
        pressing = np.flatnonzero((self.mode.pipes != 0) & (slack_kg_s < 10 * self.problem.trace_kg_s))
        pressing = pressing[pressing < equations.own_pipes]
        force = np.abs(equations.variables.split(self.run.lam_x)["pipe_flow_kg_s"])
        return self._turns(pressing[np.argsort(-force[pressing], kind="stable")])

    def meeting_turns(self) -> Iterator[Move]:
        """Shift each place where supply flows meet or return flows part by one pipe, weakest first."""
        pipes, sign = self.circuit.pipes, self.mode.pipes
        outward = sign * np.where(np.array(pipes.side) == "supply", 1, -1)
        far_end = np.where(outward > 0, pipes.end, pipes.start)
        arrivals = np.bincount(far_end[sign != 0], minlength=len(self.circuit.points))
        arrivals[self.circuit.suppliers.hot[self.mode.suppliers != 0]] += 1
        meeting = np.flatnonzero(((sign != 0) & (arrivals[far_end] > 1))[: len(self._series)])
        return self._turns(meeting[np.argsort(np.abs(self.state.pipe_flow_kg_s[meeting]), kind="stable")])

    def switches(self) -> Iterator[Move]:
        """Start what is off, and stop what the mode keeps alive: IPOPT itself idles a supplier on a main."""
        circuit, mode, suppliers = self.circuit, self.mode, self.circuit.suppliers
        head_pa = physics.head_pa(suppliers, self.state.pressure_pa)
        at_limit = (head_pa < 1) | (head_pa > suppliers.max_dp_pa - 1)
        on_a_branch, can_idle = self._on_a_branch(), suppliers.can_idle
        for index in np.argsort(self.state.supplier_flow_kg_s, kind="stable").tolist():
            if not mode.suppliers[index] or at_limit[index] or on_a_branch[index] or not can_idle[index]:
                yield Move("suppliers", index, 1 - mode.suppliers[index])
        for index, sign in enumerate(mode.tanks):
            possible = {1: circuit.tanks.max_heat_kw[index] > 0, -1: _can_charge(circuit)[index]}
            yield from (
                Move("tanks", index, new) for new in (1, -1, 0) if new != sign and possible.get(new, 1)
            )
        for stops in np.flatnonzero(~can_idle & (mode.suppliers != 0)).tolist():
            waiting = np.flatnonzero(suppliers.can_run & (mode.suppliers == 0)).tolist()
            yield from (Move("suppliers", index, 1, relieves=stops) for index in waiting)

    def valve_moves(self) -> Iterator[ValveMove]:
        return map(ValveMove, valve_changes(self.circuit, self.mode, self.state.pipe_flow_kg_s))

    def after(self, move: Move | ValveMove) -> Iterator[Mode]:
        """The modes that a move leads to: with other directions kept, and for a unit also with them open."""
        circuit, mode = self.circuit, self.mode
        shut = shut_in(circuit, mode)
        if isinstance(move, ValveMove):
            # The suppliers that a shut valve has cut off come back with it.
            cut_off = circuit.suppliers.can_idle & ~mode.live_points(circuit)[circuit.suppliers.hot]
            yield from filter(
                None, [opened(circuit, mode.suppliers | cut_off, mode.tanks, changed(shut, move.change))]
            )
            return
        if move.table == "pipes":
            turned = self.problem.equations.both_sides(self._series == self._series[move.index])
            yield from filter(
                None, [settle(circuit, replace(mode, pipes=np.where(turned, -mode.pipes, mode.pipes)))]
            )
            return
        signs = getattr(mode, move.table).copy()
        signs[move.index] = move.sign
        if move.relieves is not None:
            signs[move.relieves] = 0
        wanted = replace(mode, **{move.table: signs})
        reopened = (mode.pipes == 0) & (circuit.pipes.max_flow_kg_s > 0) & ~shut
        near = settle(circuit, replace(wanted, pipes=np.where(reopened, FREE, mode.pipes)))
        if near is not None and np.array_equal(getattr(near, move.table), signs):
            yield near
        yield from filter(None, [opened(circuit, wanted.suppliers, wanted.tanks, shut)])
        if shut.any():
            yield from filter(None, [opened(circuit, wanted.suppliers, wanted.tanks)])

    def _turns(self, pipes: Indices) -> Iterator[Move]:
        for label in dict.fromkeys(self._series[pipes].tolist()):
            first = int(np.argmax(self._series == label))
            yield Move("pipes", first, -self.mode.pipes[first])

    def _on_a_branch(self) -> list[bool]:
        """For each supplier, whether pipes need its water to keep moving."""
        pipes, sign, size = self.circuit.pipes, self.mode.pipes, len(self.circuit.points)
        fed = np.bincount(np.where(sign > 0, pipes.end, pipes.start)[sign != 0], minlength=size) > 0
        running = self.state.supplier_flow_kg_s >= STILL_KG_S
        return (running & ~fed[self.circuit.suppliers.hot]).tolist()


def _series(circuit: Circuit, mode: Mode) -> Indices:
    """A label for each pipe, shared by pipes that carry one and the same flow."""
    pipes, size = circuit.pipes, len(circuit.points)
    moving = np.flatnonzero(mode.pipes)
    ends, owners = np.concatenate([pipes.start[moving], pipes.end[moving]]), np.tile(moving, 2)
    passing = np.bincount(ends, minlength=size) == 2
    signs = mode.signs(circuit)
    for units in circuit.units:
        active = signs[units.name] != 0
        passing[units.hot[active]] = passing[units.cold[active]] = False
    joined = passing[ends]
    return components(len(pipes) + size, owners[joined], len(pipes) + ends[joined])[: len(pipes)]
