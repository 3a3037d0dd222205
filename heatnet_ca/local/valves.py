"""The valves that a mode shuts, and the settings next to that one."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from heatnet_ca.local.mode import Mode
from heatnet_ca.model.circuit import Circuit
from heatnet_ca.model.components.fittings import CLOSED, THROTTLE
from heatnet_ca.model.graph import Mask, closes_cycle, components

Change = tuple[tuple[int, ...], tuple[int, ...]]  # the pipes to open, and those to shut


def shut_in(circuit: Circuit, mode: Mode) -> Mask:
    """The pipes whose valve the search has closed."""
    return circuit.pipes.may_close & circuit.pipes.closed_at(np.abs(mode.pipes))


def with_closed(circuit: Circuit, shut: Mask) -> Circuit:
    if not shut.any():
        return circuit
    return replace(circuit, pipes=replace(circuit.pipes, valve=np.where(shut, CLOSED, circuit.pipes.valve)))


def shut_at_random(circuit: Circuit, random: np.random.Generator) -> Mask:
    """Some valves, but not so many that the pipes fall into more parts."""
    pipes = circuit.pipes
    if not pipes.may_close.any():
        return pipes.may_close
    trench = np.minimum(np.arange(len(pipes)), pipes.twin)
    rank, wanted = random.random((2, len(pipes)))[:, trench]
    order = np.argsort(rank * pipes.may_close, kind="stable")
    order = order[pipes.valve[order] != CLOSED]
    spare = np.zeros(len(pipes), dtype=bool)
    spare[order] = closes_cycle(len(circuit.points), pipes.start[order], pipes.end[order])
    return pipes.may_close & spare & spare[pipes.twin] & (wanted < 0.6)


def valve_changes(circuit: Circuit, mode: Mode, flow_kg_s: np.ndarray) -> Iterator[Change]:
    """Shut a valve, the least used first; open one; and move the closed place along a ring."""
    pipes = circuit.pipes
    if not pipes.may_close.any():
        return
    shut = shut_in(circuit, mode)
    passing = np.flatnonzero(pipes.may_close & ~shut)
    passing = passing[np.argsort(np.abs(flow_kg_s[passing]), kind="stable")].tolist()
    closings = list(dict.fromkeys(tuple(sorted({pipe, int(pipes.twin[pipe])})) for pipe in passing))
    openings = _openings(circuit, mode, shut)
    yield from (((), closing) for closing in closings)
    yield from ((opening, ()) for opening in openings)
    whole = _part_count(circuit, shut)
    for closing in (own for own in closings if _part_count(circuit, changed(shut, ((), own))) > whole):
        swaps = ((opening, closing) for opening in openings)
        yield from (swap for swap in swaps if _part_count(circuit, changed(shut, swap)) <= whole)
    # A throttle may also close on one side alone.
    yield from (((), (pipe,)) for pipe in passing if pipes.valve[pipe] == THROTTLE)
    yield from (((pipe,), ()) for pipe in np.flatnonzero(shut & (pipes.valve == THROTTLE)).tolist())


def changed(shut: Mask, change: Change) -> Mask:
    shut = shut.copy()
    shut[list(change[0])], shut[list(change[1])] = False, True
    return shut


def _openings(circuit: Circuit, mode: Mode, shut: Mask) -> list[tuple[int, ...]]:
    """Valves with only dry pipes between them open together, since water passes none of them alone."""
    pipes, count = circuit.pipes, len(circuit.pipes)
    still = np.flatnonzero(mode.pipes == 0)
    owners, ends = np.tile(still, 2), np.concatenate([pipes.start[still], pipes.end[still]])
    dry = ~mode.live_points(circuit)[ends]
    tails = np.concatenate([owners[dry], np.flatnonzero(shut)])
    heads = np.concatenate([count + ends[dry], pipes.twin[shut]])
    group = components(count + len(circuit.points), tails, heads)[:count]
    return [tuple(np.flatnonzero(shut & (group == label)).tolist()) for label in np.unique(group[shut])]


def _part_count(circuit: Circuit, shut: Mask) -> int:
    """Of the parts that have a unit."""
    pipes, joined = circuit.pipes, ~shut & (circuit.pipes.valve != CLOSED)
    part = components(len(circuit.points), pipes.start[joined], pipes.end[joined])
    return len({label for units in circuit.units for label in part[np.r_[units.hot, units.cold]].tolist()})
