"""The discrete half of an operating point: which way each pipe flows and which units run."""

from dataclasses import dataclass, replace

import numpy as np

from heatnet_ca.model.circuit import Circuit, Floats, Indices
from heatnet_ca.model.components.fittings import CLOSED, OPEN
from heatnet_ca.model.components.smooth import FREE
from heatnet_ca.model.graph import Mask, components
from heatnet_ca.model.state import State
from heatnet_ca.model.streams import STILL_KG_S, arc_ends


@dataclass(frozen=True, eq=False)
class Mode:
    """The sign of each flow: 1, -1, 0 or FREE. A flow that has a sign may still shrink to its least value."""

    pipes: Indices
    suppliers: Indices
    tanks: Indices

    @property
    def key(self) -> bytes:
        return np.concatenate(list(vars(self).values())).astype(np.int8).tobytes()

    @property
    def exact(self) -> bool:
        return all(FREE not in signs for signs in vars(self).values())

    def signs(self, circuit: Circuit) -> dict[str, Indices]:
        """By component. A mode has a field for each one whose signs are not fixed."""
        fixed = {table.name: table.fixed_signs() for table in circuit.components}
        return {name: getattr(self, name) if signs is None else signs for name, signs in fixed.items()}

    def arcs(self, circuit: Circuit) -> Indices:
        """The signs in the order of `arc_ends`."""
        return np.concatenate(list(self.signs(circuit).values()))

    def live_points(self, circuit: Circuit) -> Mask:
        start, end = arc_ends(circuit)
        moving = self.arcs(circuit) != 0
        live = np.zeros(len(circuit.points), dtype=bool)
        live[start[moving]] = live[end[moving]] = True
        return live


def mode_of(
    circuit: Circuit, state: State, least_kg_s: float = STILL_KG_S, standby: Mode | None = None
) -> Mode | None:
    """The mode that the flows of `state` suggest, which need not meet the physics.

    Flows below `least_kg_s` count as none. An idle supplier stays free to start if it is on in `standby`
    and has no least load.

    """

    def signs(flow_kg_s: Floats) -> Indices:
        return np.where(np.abs(flow_kg_s) < least_kg_s, 0, np.sign(flow_kg_s)).astype(np.intp)

    waiting = 0 if standby is None else standby.suppliers * circuit.suppliers.can_idle
    running = np.maximum(signs(state.supplier_flow_kg_s), waiting)
    read = Mode(signs(state.pipe_flow_kg_s), running, signs(state.tank_flow_kg_s))
    mode = settle(circuit, read) or settle(
        circuit, replace(read, pipes=np.where(read.pipes, read.pipes, FREE))
    )
    if mode is None or mode.exact:
        return mode
    leaning = np.where(state.pipe_flow_kg_s < 0, -1, 1)
    return settle(circuit, replace(mode, pipes=np.where(mode.pipes == FREE, leaning, mode.pipes))) or mode


def settle(circuit: Circuit, mode: Mode) -> Mode | None:
    """Draw the consequences of a mode; None if it cannot serve every consumer.

    What no water can pass stands still, and open pipes that can flow one way only get that direction.
    A pipe that the linear law forbids to stand still is opened.
    """
    pipes, tanks = circuit.pipes, circuit.tanks
    charges, discharges = tanks.max_heat_kw < 0, tanks.min_heat_kw > 0
    mode = replace(mode, tanks=np.where(charges, -1, np.where(discharges, 1, mode.tanks)))
    mode, shorted = replace(mode, suppliers=mode.suppliers * circuit.suppliers.can_run), _shorted(circuit)
    for _ in range(3):
        mode = replace(mode, pipes=np.where(shorted | (pipes.valve == CLOSED), 0, mode.pipes))
        mode = _without_dead_arcs(circuit, _with_branches_directed(circuit, mode))
        live = mode.live_points(circuit)
        stuck = (mode.pipes == 0) & live[pipes.start] & live[pipes.end] & (pipes.cooling_kg_s > STILL_KG_S)
        stuck &= pipes.valve == OPEN
        if circuit.heat_loss != "linear" or not stuck.any():
            return mode if _serves_all(circuit, mode) and mode.tanks[charges | discharges].all() else None
        mode = replace(mode, pipes=np.where(stuck, FREE, mode.pipes))
    return None


def _shorted(circuit: Circuit) -> Mask:
    """Pipes beside a path without friction. Nothing drives them, though a trickle would pass the check."""
    pipes, free = circuit.pipes, (circuit.pipes.resistance == 0) & circuit.pipes.is_plain
    if not free.any():
        return free
    part = components(len(circuit.points), pipes.start[free], pipes.end[free])
    return (pipes.resistance > 0) & ~pipes.has_booster & (part[pipes.start] == part[pipes.end])


def _on_a_cycle(circuit: Circuit, mode: Mode) -> Mask:
    """Water is conserved, so it moves only in arcs that lie on a directed cycle."""
    start, end = arc_ends(circuit)
    sign = mode.arcs(circuit)
    forward, backward = sign > 0, (sign < 0) | (sign == FREE)
    tails, heads = (
        np.concatenate([start[forward], end[backward]]),
        np.concatenate([end[forward], start[backward]]),
    )
    part = components(len(circuit.points), tails, heads, directed=True)
    return (sign != 0) & (part[start] == part[end])


def _serves_all(circuit: Circuit, mode: Mode) -> bool:
    served = _on_a_cycle(circuit, mode)[len(circuit.pipes) :][: len(circuit.consumers)]
    return bool(served[circuit.consumers.passed].all())


def _without_dead_arcs(circuit: Circuit, mode: Mode) -> Mode:
    tables = circuit.components
    parts = np.split(
        mode.arcs(circuit) * _on_a_cycle(circuit, mode), np.cumsum([len(t) for t in tables[:-1]])
    )
    return Mode(**{t.name: signs for t, signs in zip(tables, parts, strict=True) if t.name in vars(mode)})


def _with_branches_directed(circuit: Circuit, mode: Mode) -> Mode:
    """Strip the pipes leaf by leaf: a branch that only takes water, or only gives it, has a direction."""
    if FREE not in mode.pipes:
        return mode
    start, end = circuit.pipes.start.tolist(), circuit.pipes.end.tolist()
    gives, takes = _givers_and_takers(circuit, mode)
    incident: list[set[int]] = [set() for _ in gives]
    for pipe in np.flatnonzero(mode.pipes).tolist():
        incident[start[pipe]].add(pipe)
        incident[end[pipe]].add(pipe)
    signs = mode.pipes.tolist()
    leaves = [point for point, pipes in enumerate(incident) if len(pipes) == 1]
    for leaf in leaves:
        if not incident[leaf]:
            continue
        pipe = incident[leaf].pop()
        parent, outward = (end[pipe], 1) if start[pipe] == leaf else (start[pipe], -1)
        if signs[pipe] == FREE and not (gives[leaf] and takes[leaf]):
            signs[pipe] = outward * (gives[leaf] - takes[leaf])
        gives[parent] |= gives[leaf] and signs[pipe] in (outward, FREE)
        takes[parent] |= takes[leaf] and signs[pipe] in (-outward, FREE)
        incident[parent].discard(pipe)
        if len(incident[parent]) == 1:
            leaves.append(parent)
    return replace(mode, pipes=np.array(signs, dtype=np.intp))


def _givers_and_takers(circuit: Circuit, mode: Mode) -> tuple[list[bool], list[bool]]:
    """For each point, whether a unit can give it water, and whether one can take water from it."""
    units = slice(len(circuit.pipes), None)
    start, end = (ends[units] for ends in arc_ends(circuit))
    sign = mode.arcs(circuit)[units]
    forward, backward = sign > 0, (sign < 0) | (sign == FREE)
    gives, takes = np.zeros((2, len(circuit.points)), dtype=bool)
    gives[end[forward]] = gives[start[backward]] = True
    takes[start[forward]] = takes[end[backward]] = True
    return gives.tolist(), takes.tolist()
