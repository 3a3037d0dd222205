"""Rows on the direction binaries alone."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence

from heatnet_ca.bounds.lifted.balances import Balances
from heatnet_ca.bounds.lifted.links import Links
from heatnet_ca.bounds.lifted.pipes import Passage, Pipes
from heatnet_ca.bounds.lifted.ways import LOSSLESS_KG_S, Choice
from heatnet_ca.model.components.fittings import OPEN
from milp_bounds import Linear, Model, total


def add_least_flow_rule(model: Model, links: Links, choices: Sequence[Choice], still_kg_s: float) -> None:
    """Under the linear law a pipe stands still only beside a dry point, such as one inside a longer run.

    A pipe with a valve always may.
    """
    meeting = defaultdict(list)
    for choice in choices:
        meeting[choice.link.start].append(choice.still)
        meeting[choice.link.end].append(choice.still)

    def add_dry(point: int, stills: Sequence[Linear]) -> Linear:
        dry = model.binary(f"dry {point}", lambda _, values: all(still.at(values) for still in stills))
        for still in stills:
            model.at_most(dry, still)
        model.at_most(total(stills), dry + (len(stills) - 1))
        return dry

    dry = {point: add_dry(point, stills) for point, stills in meeting.items() if point not in links.loaded}
    for choice in choices:
        link = choice.link
        if link.runs[0].valve == OPEN and any(
            len(run.pipes) == 1 and run.cooling_kg_s[0] > max(LOSSLESS_KG_S, still_kg_s) for run in link.runs
        ):
            model.at_most(choice.still, total(dry.get(point, 0.0) for point in (link.start, link.end)))


def add_no_circulation(model: Model, links: Links, choices: Sequence[Choice]) -> None:
    """Pressure falls along the flow, so water cannot go round a loop with friction, unless it is boosted."""
    for cycle in links.cycles:
        if any(choices[number].link.resistance for number, _ in cycle):
            runs = [(links.all[number].runs[0], sign) for number, sign in cycle]
            boosted = {sign * run.signs[0] for run, sign in runs if run.most_boost_pa}
            for turn in sorted({1, -1} - boosted, reverse=True):
                ways = (w for n, sign in cycle for w in choices[n].ways if w.moves and w.sign == turn * sign)
                model.at_most(total(way.on for way in ways), len(cycle) - 1)


def add_continuity(
    model: Model, links: Links, balances: Balances, pipes: Pipes, least_load_kg_s: Mapping[int, float]
) -> None:
    """What leaves a point must have entered it, and the other way round, unless a unit makes up for it."""
    for point in links.graph:
        into, out_of = pipes.into[point], pipes.out_of[point]
        for own, other, units in ((out_of, into, balances.from_units), (into, out_of, balances.to_units)):
            if units[point]:
                continue
            if point in links.loaded:
                model.at_most(1, _enough(other, least_load_kg_s[point]))
                continue
            for choice in dict.fromkeys(passage.choice for passage in own):
                moving = [passage.way for passage in own if passage.choice is choice and passage.way.moves]
                rest = [passage for passage in other if passage.choice is not choice]
                if moving:
                    least_kg_s = min(way.least_kg_s for way in moving)
                    model.at_most(total(way.on for way in moving), _enough(rest, least_kg_s))


def _enough(passages: Sequence[Passage], flow_kg_s: float) -> Linear:
    """At least 1 if these passages carry that flow between them."""
    ways = (passage.way for passage in passages)
    return total(way.on * (way.most_kg_s / flow_kg_s if way.most_kg_s < flow_kg_s else 1) for way in ways)
