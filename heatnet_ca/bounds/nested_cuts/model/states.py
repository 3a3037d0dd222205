"""The discrete states of links and loops, and which of them can meet at a node."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple

from heatnet_ca.bounds.nested_cuts.model.limits import Limits
from heatnet_ca.bounds.nested_cuts.model.sites import Sites, cannot_model
from heatnet_ca.bounds.nested_cuts.model.tree import Node, Tree

# A link without flow between two wet sites counts as flowing, unless it has a least flow.
FORWARD, BACKWARD, END_DRY, START_DRY, RESTING = "forward", "backward", "end dry", "start dry", "resting"
SIGNS = {FORWARD: 1, BACKWARD: -1, END_DRY: 0, START_DRY: 0, RESTING: 0}
WITH_LOOP, AGAINST_LOOP, BOTH_WAYS = 1, 2, 3
MOST_PATTERNS = 4000  # at one node

States = Mapping[int, str]  # by link


class Key(NamedTuple):
    """What is discrete about an interface."""

    states: tuple[str, ...]  # of its links
    turns: tuple[int, ...]  # for each loop that it cuts, the ways round in which water is known to run


class Pattern(NamedTuple):
    states: States  # of all links at the node, those that only ride along included
    own: Key
    children: tuple[Key, ...]

    @property
    def flowing(self) -> frozenset[tuple[int, int]]:
        """The links that flow, with their signs. Patterns that agree in this have the same equations."""
        return frozenset((link, SIGNS[state]) for link, state in self.states.items() if SIGNS[state])


def patterns(limits: Limits, tree: Tree, node: Node, keys: Sequence[Sequence[Key]]) -> list[Pattern]:
    """All that are possible at a node, given the `keys` that are possible for each of its children."""
    sites, found = limits.sites, []
    partial: list[tuple[dict[int, str], tuple[Key, ...]]] = [({}, ())]
    for child, own_keys in zip(node.children, keys, strict=True):
        choices = [(dict(zip(tree.nodes[child].interface, key.states, strict=True)), key) for key in own_keys]
        partial = [
            (states | new, (*chosen, key))
            for (states, chosen), (new, key) in product(partial, choices)
            if all(states.get(link, state) == state for link, state in new.items())
        ]
        _require_few(len(partial), sites, node)
    below = {link for child in node.children for link in tree.nodes[child].interface}
    touching = {link for site in node.sites for _, _, link in sites.graph.edges(site, keys=True)}
    free = sorted(touching - below)
    for (states, chosen), new in product(partial, product(*(_states_of(limits, link) for link in free))):
        states = states | dict(zip(free, new, strict=True))
        if all(_is_possible(sites, site, states) for site in node.sites):
            turns = dict(_turns(sites, tree, node, states, chosen))
            # Friction adds up to zero round a loop, so water that runs one way round must also run the other.
            if all(ways in (0, BOTH_WAYS) for chord, ways in turns.items() if chord not in node.interface):
                own = tuple(states[link] for link in node.interface)
                found.append(Pattern(states, Key(own, tuple(turns[c] for c in node.interface[1:])), chosen))
                _require_few(len(found), sites, node)
    return found


def turn_of(sites: Sites, loop: Mapping[int, int], link: int, state: str) -> int:
    if SIGNS[state]:
        return WITH_LOOP if SIGNS[state] == loop[link] else AGAINST_LOOP
    # The other links may have no flow or no friction either, and then a still link is as good as an opposed
    # one.
    return (
        0
        if all(sites.links[other].least_flow * sites.links[other].resistance for other in loop)
        else BOTH_WAYS
    )


def _turns(
    sites: Sites, tree: Tree, node: Node, states: States, chosen: Sequence[Key]
) -> Iterator[tuple[int, int]]:
    for chord in states.keys() & tree.loops.keys():
        loop, ways = tree.loops[chord], 0
        for link in loop.keys() & states.keys():
            ways |= turn_of(sites, loop, link, states[link])
        for child, key in zip(node.children, chosen, strict=True):
            ways |= dict(zip(tree.nodes[child].interface[1:], key.turns, strict=True)).get(chord, 0)
        yield chord, ways


def _states_of(limits: Limits, number: int) -> list[str]:
    link, sites = limits.sites.links[number], limits.sites.all
    flowing = [state for state in (FORWARD, BACKWARD) if (number, SIGNS[state]) in limits.ways]
    if link.may_rest:
        return [*flowing, RESTING]
    return flowing + [
        state for state, site in ((END_DRY, link.end), (START_DRY, link.start)) if not sites[site].load
    ]


def _is_possible(sites: Sites, site: int, states: States) -> bool:
    """A wet site gets water from somewhere and passes it on."""
    gets, gives, dry = bool(sites.all[site].plants), bool(sites.all[site].load), False
    wet = gives
    for _, _, number in sites.graph.edges(site, keys=True):
        link, state = sites.links[number], states[number]
        dry |= state == (END_DRY if link.end == site else START_DRY)
        if SIGNS[state]:
            inflow = link.ends(SIGNS[state])[1] == site
            wet, gets, gives = True, gets or inflow, gives or not inflow
    return gets and gives and not dry if wet else True


def _require_few(count: int, sites: Sites, node: Node) -> None:
    if count > MOST_PATTERNS:
        raise cannot_model(f"so many pipes and loops as meet at {sites.all[node.sites[0]].name!r}")
