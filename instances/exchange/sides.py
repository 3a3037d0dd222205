"""Fold a network that lists its supply and return sides apart into sites and trenches.

Any pairing of points gives the same physics, since unpaired pipes keep their `side`. A good pairing reveals a
mirrored network, which the solver exploits and a map shows as one line.
"""

from collections import defaultdict, deque
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field

from heatnet_ca.model.circuit import Side
from instances.exchange.draft import Draft, Record

SIDE_SUFFIXES = ((" supply", " return"), ("_supply", "_return"), ("_s", "_r"), ("s", "r"))


@dataclass(frozen=True, eq=False)
class Point:
    """A junction on one side, with the fields of its node."""

    name: str
    side: Side
    fields: Record


@dataclass(frozen=True, eq=False)
class Link:
    """A single pipe, or a unit from its supply point to its return point."""

    name: str
    start: Hashable
    end: Hashable
    fields: Record
    averaged: Record = field(default_factory=dict)  # fields in which a trench's two pipes may differ
    has_twin: bool = True  # false for a pipe whose fields depend on the way in which it is drawn

    def beyond(self, point: Hashable) -> Hashable:
        return self.end if point == self.start else self.start


def fold_sides(
    draft: Draft, points: Mapping[Hashable, Point], pipes: Sequence[Link], units: Mapping[str, Sequence[Link]]
) -> dict[Hashable, str]:
    """Add nodes, pipes and units to the draft. Returns the node of each point."""
    mirror = _Mirror(points, pipes)
    mirror.grow([(unit.start, unit.end) for table in units.values() for unit in table])
    node: dict[Hashable, str] = {}
    taken: set[str] = set()
    for key, point in sorted(points.items(), key=lambda item: item[1].side == "return"):
        partner = mirror.partner.get(key)
        if partner in node:
            node[key] = node[partner]
        else:
            node[key] = _unique(_joint_name(point, points.get(partner)), taken)
            draft.add("nodes", {"id": node[key]} | point.fields)
    taken = set()
    for pipe in pipes:
        side, twin = points[pipe.start].side, mirror.twin.get(pipe)
        if side == "supply" or twin is None:
            start, end = (pipe.start, pipe.end) if side == "supply" else (pipe.end, pipe.start)
            ends = {"from": node[start], "to": node[end], "side": None if twin else side}
            other = twin.averaged if twin else {}
            means = {name: (value + other.get(name, value)) / 2 for name, value in pipe.averaged.items()}
            draft.add("pipes", {"id": _unique(_joint_name(pipe, twin), taken)} | ends | pipe.fields | means)
    for table, links in units.items():
        for unit in links:
            hot, cold = node[unit.start], node[unit.end]
            ends = {"node": hot, "return_node": None if cold == hot else cold}
            draft.add(table, {"id": unit.name} | ends | unit.fields)
    return node


class _Mirror:
    """Pairs points and pipes, spreading from the units along pipes that are alike on both sides."""

    def __init__(self, points: Mapping[Hashable, Point], pipes: Sequence[Link]) -> None:
        self.points = points
        self.partner: dict[Hashable, Hashable] = {}
        self.twin: dict[Link, Link] = {}
        self.pipes_at: dict[Hashable, list[Link]] = defaultdict(list)
        for pipe in pipes:
            self.pipes_at[pipe.start].append(pipe)
            self.pipes_at[pipe.end].append(pipe)

    def grow(self, terminals: Sequence[tuple[Hashable, Hashable]]) -> None:
        for hot, cold in terminals:
            if self._can_pair(hot, cold):
                self.partner |= {hot: cold, cold: hot}
        # Where equal pipes fork, the far ends usually settle which is which; guess only after that.
        for guess in (False, True):
            queue = deque(key for key in self.partner if self.points[key].side == "supply")
            while queue:
                queue.extend(self._match_at(queue.popleft(), guess))

    def _can_pair(self, hot: Hashable, cold: Hashable) -> bool:
        if hot in self.partner or cold in self.partner:
            return self.partner.get(hot) == cold
        return self.points[hot].fields.get("height_m") == self.points[cold].fields.get("height_m")

    def _match_at(self, hot: Hashable, guess: bool) -> list[Hashable]:
        """Pair the pipes at a paired point. Returns the points at which more may now be decided."""
        cold, reached = self.partner[hot], []
        for pipe in self.pipes_at[hot]:
            far = pipe.beyond(hot)
            alike = [
                other
                for other in self.pipes_at[cold]
                if other not in self.twin
                and pipe.has_twin
                and other.fields == pipe.fields
                and self._can_pair(far, other.beyond(cold))
            ]
            if pipe not in self.twin and alike and (guess or len({p.beyond(cold) for p in alike}) == 1):
                twin = alike[0]
                self.twin |= {pipe: twin, twin: pipe}
                self.partner |= {far: twin.beyond(cold), twin.beyond(cold): far}
                reached += [far, hot]
        return reached


def _joint_name(supply: Point | Link, back: Point | Link | None) -> str:
    """`V7` for `V7s` and `V7r`; the supply side's name where the two share no such stem."""
    for hot, cold in SIDE_SUFFIXES:
        stem = supply.name.removesuffix(hot)
        if back and stem and (supply.name, back.name) == (stem + hot, stem + cold):
            return stem
    return supply.name


def _unique(name: str, taken: set[str]) -> str:
    while name in taken:
        name += "+"
    taken.add(name)
    return name
