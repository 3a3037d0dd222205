"""The equations and the cost of one node, for given states of its links.

The cost is in *loss form*. The plants give the demand and the losses, and the pumps work against friction and
the loads' heads. So each of those is charged where it arises, and a plant pays only for a price that differs.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from heatnet_ca.bounds.nested_cuts.model.curves import LoadCurves, PipeCurves
from heatnet_ca.bounds.nested_cuts.model.limits import Limits
from heatnet_ca.bounds.nested_cuts.model.sites import Load, Plant, Sites
from heatnet_ca.bounds.nested_cuts.model.states import SIGNS, States
from heatnet_ca.bounds.nested_cuts.model.system import IMPORTANCE, System, Terms, Variable
from heatnet_ca.bounds.nested_cuts.model.tree import Node, Tree
from heatnet_ca.bounds.nested_cuts.tables import ABOVE, BELOW, BOTH, HUGE, HYPERBOLA
from heatnet_ca.bounds.reductions.branch_curves import HEAD, Weights

# Ranges count as broad beside these. For flows, chills and heads, the upper end is added.
FLOW_SIZE, WARMTH_SIZE, CHILL_SIZE, HEAD_SIZE = 0.05, 40.0, 3.0, 0.3
LOOP_IMPORTANCE = 0.04


class Stream(NamedTuple):
    """Water that goes out on the supply side and comes back on the return side, as each enters its pipe."""

    flow: Variable
    warmth: Variable
    heat: Variable  # flow · warmth
    chill: Variable
    deficit: Variable  # flow · chill


@dataclass(frozen=True)
class Arrival:
    """What a pipe or unit brings to a point: heat or deficit, and a mix of (flow, temperature)."""

    terms: Terms
    constant: float
    mix: list[tuple[Variable, Variable]]


class Physics:
    """Writes the systems of one network."""

    def __init__(self, limits: Limits, tree: Tree) -> None:
        self.limits, self.tree, sites = limits, tree, limits.sites
        self.least_head = sites.least_head
        self.loads = {site: LoadCurves.of(load, self.least_head) for site, load in sites.loads.items()}
        self.pipes = [
            [PipeCurves.of(run, sites, link.least_flow, limits.most_flow) for run in link.runs]
            for link in sites.links
        ]
        self.has_levels = limits.has_levels

    def system(self, node: Node, states: States) -> System:
        return _NodeWriter(self, node, states).system


class _NodeWriter:
    def __init__(self, physics: Physics, node: Node, states: States) -> None:
        self.physics, self.limits, self.node = physics, physics.limits, node
        self.sites: Sites = physics.limits.sites
        self.signs = {link: SIGNS[state] for link, state in states.items()}
        self.system = system = System(self.signs)
        most_level = self.limits.most_level
        self.level = system.add(Variable(-most_level, most_level)) if physics.has_levels else system.zero
        self.heads = {site: system.add(self._new_head(), ("head", site)) for site in node.sites}
        self.warmths: dict[int, Variable] = {}
        self.chills: dict[int, Variable] = {}
        for site in filter(self._is_wet, node.sites):
            self.warmths[site] = system.add(self._new_warmth(), ("warmth", site))
            self.chills[site] = system.add(self._new_chill(), ("chill", site))
        self.streams = {link: self._stream(link, sign) for link, sign in self.signs.items() if sign}
        for site in node.sites:
            for weights, least in self.sites.all[site].level_limits.items():
                self._levels(site, weights).low = least
            if site in self.warmths:
                self._balance(site)
        self._join_interfaces({link: self._friction(link) for link in node.owned})

    def _is_wet(self, site: int) -> bool:
        return site in self.sites.loads or any(self.signs[link] for link in self._links_at(site))

    def _links_at(self, site: int) -> list[int]:
        return [link for _, _, link in self.sites.graph.edges(site, keys=True)]

    def _new_head(self) -> Variable:
        return Variable(0.0, self.limits.most_head - self.physics.least_head, HEAD_SIZE, 1.0)

    def _new_warmth(self) -> Variable:
        return Variable(-self.sites.most_chill, self.sites.most_warmth, WARMTH_SIZE)

    def _new_chill(self) -> Variable:
        return Variable(0.0, self.sites.most_chill, CHILL_SIZE, 1.0)

    def _new_flow(self) -> Variable:
        return Variable(0.0, self.limits.most_flow, FLOW_SIZE, 1.0)

    def _levels(self, site: int, weights: Weights) -> Variable:
        """A weighted sum of the site's two levels, which lie half a head above and below their mean."""
        half = (weights[0] - weights[1]) / 2
        terms = [(float(sum(weights)), self.level), (half, self.heads[site])]
        return self.system.sum(terms, half * self.physics.least_head)

    def _stream(self, number: int, sign: int) -> Stream:
        system, link, way = self.system, self.sites.links[number], self.limits.ways[number, sign]
        source, target = link.ends(sign)
        flow = system.add(Variable(link.least_flow, way.most_flow, FLOW_SIZE, 1.0), ("flow", number))
        warmth = self.warmths.get(source) or system.add(self._new_warmth())
        chill = self.chills.get(target) or system.add(self._new_chill())
        warmth.high = min(warmth.high, way.most_warmth)
        importance = IMPORTANCE if source in self.heads or target in self.heads else -1.0
        heat = system.product(system.add(Variable()), flow, warmth, importance=importance)
        deficit = system.product(system.add(Variable()), flow, chill, importance=importance)
        system.curve(deficit, flow, way.deficit, ABOVE, importance=-1.0)
        system.curve(chill, flow, way.chill, 0)
        return Stream(flow, warmth, heat, chill, deficit)

    def _balance(self, site: int) -> None:
        """What leaves the supply point comes back to the return point, and what enters it has left that."""
        system, warmth, chill = self.system, self.warmths[site], self.chills[site]
        takers, givers, supplied, returned = [], [], [], []
        if load := self.sites.all[site].load:
            takers.append(self._load(site, load))
            returned.append(Arrival([(1.0, takers[0].deficit)], 0.0, [(takers[0].flow, takers[0].chill)]))
        for link in filter(self.streams.__contains__, self._links_at(site)):
            stream, (supply, back) = self.streams[link], self.physics.pipes[link]
            if self.sites.links[link].ends(self.signs[link])[1] == site:
                givers.append(stream)
                supplied.append(self._cooled(stream.flow, stream.warmth, stream.heat, supply, 1))
            else:
                takers.append(stream)
                returned.append(self._cooled(stream.flow, stream.chill, stream.deficit, back, -1))
        for plant in self.sites.all[site].plants:
            givers.append(self._plant(site, plant))
            supplied.append(Arrival([(1.0, givers[-1].heat)], 0.0, [(givers[-1].flow, givers[-1].warmth)]))
        flow = system.sum([(1.0, taker.flow) for taker in takers])
        heat = system.sum([(1.0, taker.heat) for taker in takers])
        deficit = system.sum(
            [term for arrival in returned for term in arrival.terms],
            sum(arrival.constant for arrival in returned),
        )
        if len(takers) > 1:
            flow.size, flow.growth, flow.high = FLOW_SIZE, 1.0, self.limits.most_flow
            system.product(heat, flow, warmth)
        if len(givers) > 1:
            system.product(deficit, flow, chill)
        # The last giver makes up what the others leave, so the balances cost the LP neither row nor column.
        *others, last = givers
        system.define(last.flow, [(1.0, flow), *((-1.0, giver.flow) for giver in others)])
        system.define(last.deficit, [(1.0, deficit), *((-1.0, giver.deficit) for giver in others)])
        rest = [
            (-weight, term) for arrival in supplied for weight, term in arrival.terms if term is not last.heat
        ]
        system.define(last.heat, [(1.0, heat), *rest], -sum(arrival.constant for arrival in supplied))
        system.mean(warmth, (pair for arrival in supplied for pair in arrival.mix))
        system.mean(chill, (pair for arrival in returned for pair in arrival.mix))
        if not others and not self.sites.all[site].plants and supplied[0].terms[1:]:
            # With nothing to mix, the flow times its fall in temperature is the pipe's loss.
            loss = system.sum(
                [(-weight, term) for weight, term in supplied[0].terms[1:]], -supplied[0].constant
            )
            system.product(loss, last.flow, system.sum([(1.0, last.warmth), (-1.0, warmth)]), kind=HYPERBOLA)

    def _cooled(
        self, flow: Variable, temperature: Variable, carried: Variable, pipe: PipeCurves, sign: int
    ) -> Arrival:
        """The end of a pipe, whose inlet is datum + sign · temperature above ambient. Charges its loss."""
        system, datum, price = self.system, self.sites.datum_k, self.sites.heat_price
        if not pipe.cooling:
            return Arrival([(1.0, carried)], 0.0, [(flow, temperature)])
        ambient = system.add(Variable(-sign * datum, -sign * datum, in_lp=False))
        if pipe.leakage is None or pipe.kept is None:
            leakage = system.add(Variable(pipe.cooling, pipe.cooling, in_lp=False))
            kept = system.sum([(1.0, flow)], -pipe.cooling, in_lp=False)
            loss, constant = [(sign * pipe.cooling, temperature)], pipe.cooling * datum
        else:
            leakage = system.add(Variable(0.0, pipe.cooling, pipe.cooling, proxy=flow))
            system.curve(leakage, flow, pipe.leakage)
            kept = system.curve(system.add(Variable(0.0, in_lp=False)), flow, pipe.kept, 0)
            varying = system.product(system.add(Variable()), leakage, temperature)
            loss, constant = [(float(sign), varying), (datum, leakage)], 0.0
        for weight, variable in loss:
            variable.cost += price * weight
        system.constant += price * constant
        terms = [(1.0, carried), *((-sign * weight, variable) for weight, variable in loss)]
        return Arrival(terms, -sign * constant, [(kept, temperature), (leakage, ambient)])

    def _load(self, site: int, load: Load) -> Stream:
        system, curves, sites = self.system, self.physics.loads[site], self.sites
        warmth, head = self.warmths[site], self.heads[site]
        warmth.low = max(warmth.low, load.least_warmth)
        flow = system.add(Variable(load.flow.low.min(), self.limits.most_flow, 1e-9, 1.0, warmth))
        intake = system.curve(system.add(Variable(cost=sites.heat_price)), warmth, curves.intake)
        lost = system.curve(system.add(Variable(cost=sites.heat_price)), warmth, curves.return_loss)
        fall = system.sum([(1.0, warmth)], load.own_chill)
        system.product(intake, fall, flow, kind=HYPERBOLA)
        if fall is not warmth:
            fall.proxy = warmth
        for weights, need in curves.needs.items():
            system.curve(head if weights == HEAD else self._levels(site, weights), warmth, need, BELOW)
        if sites.pump_price:
            flow.cost += sites.pump_price * self.physics.least_head
            pumping = system.product(
                system.add(Variable(cost=sites.pump_price)), flow, head, BELOW, importance=0.0
            )
            system.curve(pumping, warmth, curves.pumping, BELOW, importance=0.0)
        offset = [(load.own_chill, flow)] if load.own_chill else []
        heat = system.sum([(1.0, intake), *((-weight, term) for weight, term in offset)])
        deficit, chill = (
            system.sum([(1.0, lost), *offset]),
            system.add(Variable(0.0, sites.most_chill, in_lp=False)),
        )
        system.product(deficit, flow, chill, 0)
        return Stream(flow, warmth, heat, chill, deficit)

    def _plant(self, site: int, plant: Plant) -> Stream:
        system, sites, chill = self.system, self.sites, self.chills[site]
        flow = system.add(self._new_flow(), ("plant_flow", plant.number))
        outlet = system.add(
            Variable(min(-sites.most_chill, plant.most_warmth), plant.most_warmth, in_lp=False)
        )
        heat = system.product(system.add(Variable()), flow, outlet, 0)
        deficit = system.product(system.add(Variable()), flow, chill)
        system.within([(1.0, heat), (-plant.most_warmth, flow)], -HUGE, 0.0)
        given = Variable(0.0, min(plant.most_heat, heat.high), cost=plant.heat_price - sites.heat_price)
        system.define(system.add(given, ("plant_heat", plant.number)), [(1.0, heat), (1.0, deficit)])
        surcharge, most_head = (
            plant.pump_price - sites.pump_price,
            min(plant.most_head, self.limits.most_head),
        )
        if surcharge or most_head < self.limits.most_head:
            # The limit holds only while the pump runs, which is what a limit on flow times spare head says.
            spare = system.sum([(-1.0, self.heads[site])], most_head - self.physics.least_head)
            spare.size, spare.proxy = HEAD_SIZE, self.heads[site]
            system.product(system.add(Variable(0.0, cost=-surcharge)), flow, spare)
            flow.cost += surcharge * most_head
        return Stream(flow, outlet, heat, chill, deficit)

    def _friction(self, number: int) -> Terms:
        """The head at the link's start less that at its end. Charges the work that this takes."""
        link, sites = self.sites.links[number], self.sites
        if number not in self.streams or not link.resistance:
            return []
        flow, loops = self.streams[number].flow, self.physics.tree.loops
        if sites.pump_price:
            self.system.power(flow, 3, BELOW).cost = sites.pump_price * link.resistance
        share = max((link.resistance / self._resistance(c) for c in loops if number in loops[c]), default=0.0)
        return [
            (self.signs[number] * link.resistance, self.system.power(flow, 2, BOTH, LOOP_IMPORTANCE * share))
        ]

    def _resistance(self, chord: int) -> float:
        return sum(self.sites.links[link].resistance for link in self.physics.tree.loops[chord])

    def _join_interfaces(self, falls: dict[int, Terms]) -> None:
        system, node, tree, links = self.system, self.node, self.physics.tree, self.sites.links
        children = [tree.nodes[child] for child in node.children]
        child_drops = [{chord: system.add(Variable()) for chord in child.interface[1:]} for child in children]
        own_drops = {}
        for chord in self.signs.keys() & tree.loops.keys():
            loop = tree.loops[chord]
            terms = [(1.0, drops[chord]) for drops in child_drops if chord in drops]
            terms += [(loop[link] * w, x) for link in loop.keys() & falls.keys() for w, x in falls[link]]
            if chord in node.interface:
                own_drops[chord] = system.sum(terms)
            else:
                system.within(terms, 0.0, 0.0)
        outer_head = system.zero
        for number in falls.keys() - tree.loops.keys():
            link = links[number]
            inner = max(
                (link.start, link.end), key=lambda site: node.sites.index(site) if site in node.sites else -1
            )
            outer, sign = (link.start, 1.0) if inner == link.end else (link.end, -1.0)
            rise = [(sign * weight, square) for weight, square in falls[number]]
            if outer in self.heads:
                system.define(self.heads[inner], [(1.0, self.heads[outer]), *((-w, x) for w, x in rise)])
            else:
                outer_head = system.add(self._new_head())
                system.define(outer_head, [(1.0, self.heads[inner]), *rise])
        system.interfaces.append(self._interface(node, outer_head, own_drops) if node.interface else [])
        for child, drops in zip(children, child_drops, strict=True):
            link = links[child.interface[0]]
            system.interfaces.append(
                self._interface(child, self.heads.get(link.start) or self.heads[link.end], drops)
            )

    def _interface(self, node: Node, head: Variable, drops: dict[int, Variable]) -> list[Variable]:
        zero, coordinates = self.system.zero, [head, self.level]
        for link in node.interface:
            coordinates += [*self.streams.get(link, [zero] * len(Stream._fields)), drops.get(link, zero)]
        return coordinates
