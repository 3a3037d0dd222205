"""The lifted problem of a core, and the maps between its variables and operating points."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from heatnet_ca.bounds.lifted import groups, logic
from heatnet_ca.bounds.lifted.balances import Balances
from heatnet_ca.bounds.lifted.fittings import Fittings
from heatnet_ca.bounds.lifted.known_ranges import KnownRanges, widened
from heatnet_ca.bounds.lifted.links import Freedom, Links
from heatnet_ca.bounds.lifted.loads import add_branch, add_consumer, least_load_kg_s
from heatnet_ca.bounds.lifted.mixing import add_hottest_inflow, add_sole_inflow, add_warming_flow
from heatnet_ca.bounds.lifted.pipes import Pipes
from heatnet_ca.bounds.lifted.pressures import KPA, Pressures
from heatnet_ca.bounds.lifted.return_ranges import add_return_ranges
from heatnet_ca.bounds.lifted.sources import Sources
from heatnet_ca.bounds.lifted.spread import add_spread
from heatnet_ca.bounds.lifted.ways import Choice, add_choice
from heatnet_ca.bounds.reductions import Reduced
from heatnet_ca.model.circuit import Floats
from heatnet_ca.model.state import State
from heatnet_ca.model.streams import STILL_KG_S
from heatnet_ca.runtime.techniques import Techniques
from milp_bounds import Linear, Model, total

MOST_FOR_TIGHTENING = 200  # links of open direction times sources


class Formulation:
    """The lifted problem. Each operating point of the core maps to a point of `problem` at the same cost."""

    def __init__(
        self,
        reduced: Reduced,
        techniques: Techniques,
        still_kg_s: float = STILL_KG_S,
        known: KnownRanges | None = None,
    ) -> None:
        self.reduced, self.techniques = reduced, techniques
        core = reduced.core
        self.circuit = core.circuit
        self.known = known = known or KnownRanges.unlimited(self.circuit)
        self.model = model = Model()
        self.links = links = Links(core, techniques.mirror)
        self.balances = balances = Balances(model, core)
        self.pressures = pressures = Pressures(model, links)
        self._least_load_kg_s = least_load_kg_s(core, balances.hottest_k)
        freedoms = links.freedoms() if techniques.graph_directions else [Freedom()] * len(links.all)
        freedoms = [known.narrow(freedom, link) for freedom, link in zip(freedoms, links.all, strict=True)]
        open_links = sum(len(freedom.signs) + freedom.may_vanish > 1 for freedom in freedoms)
        # Whether the core is small enough for tightening to make the ranges narrow. It decides some cuts.
        self.tightening_pays = open_links * len(core.sources()) <= MOST_FOR_TIGHTENING
        self.choices = list(self._add_choices(freedoms))
        self.consumer_flows = {n: add_consumer(model, balances, pressures, n) for n in core.consumers}
        self._branch_flows = [add_branch(model, balances, pressures, branch) for branch in core.branches]
        load_flows = [*(flows.total for flows in self.consumer_flows.values()), *self._branch_flows]
        self.sources = Sources(model, balances, pressures, total(load_flows), known)
        pipes = Pipes(model, balances, self.choices)
        fittings = Fittings(model, pressures, self.choices)
        pressures.add_friction(self.choices, fittings.drops_kpa, techniques.dissipation)
        balances.close(links.mirrored)
        if self.circuit.heat_loss == "linear":
            logic.add_least_flow_rule(model, links, self.choices, still_kg_s)
        add_warming_flow(model, balances, pipes, links.loaded)
        self._add_cuts(pipes, load_flows)
        self._narrow_to_known_ranges()
        self.problem = model.minimise(self.sources.cost_per_h + fittings.cost_per_h)

    def _add_choices(self, freedoms: Sequence[Freedom]) -> Iterator[Choice]:
        links, pipes = self.links, self.circuit.pipes
        slow_ways = self.techniques.slow_flows and not self.tightening_pays  # they only slow tightening
        for link, freedom in zip(links.all, freedoms, strict=True):
            loads = [self._least_load_kg_s[end] for end in (link.start, link.end) if end in links.loaded]
            trickle_kg_s = min(loads, default=math.inf) / 4 if slow_ways else 0.0
            first = link.runs[0].pipes[0]
            name = pipes.id[first] if links.mirrored else f"{pipes.id[first]} ({pipes.side[first]})"
            yield add_choice(self.model, link, name, freedom, self.circuit.heat_loss, trickle_kg_s)

    def _add_cuts(self, pipes: Pipes, flows: Sequence[Linear]) -> None:
        model, techniques = self.model, self.techniques
        if techniques.circulation and self.links.circling_kg_s < math.inf:
            self._add_circulation(flows)
        if techniques.return_ranges and not self.links.circling_kg_s:
            add_return_ranges(model, self.reduced.core, self.balances, pipes)
        if techniques.direction_logic:
            logic.add_no_circulation(model, self.links, self.choices)
            logic.add_continuity(model, self.links, self.balances, pipes, self._least_load_kg_s)
        if techniques.hottest_inflow:
            add_hottest_inflow(model, self.balances, pipes, self.links.loaded)
        if techniques.spread and not self.tightening_pays:  # it makes each tightening LP three times slower
            add_spread(model, self.reduced.core, self.balances, flows, pipes)
        if techniques.sole_inflow and self.tightening_pays:
            add_sole_inflow(model, self.balances, pipes, self.links.loaded)

    def _add_circulation(self, load_flows: Sequence[Linear]) -> None:
        """No pipe carries more than all loads draw together, and what boosters can drive round a loop."""
        circulation = self.model.define("circulation", total([*load_flows, *self.sources.charging]), lower=0)
        self.model.focus(circulation, groups.CIRCULATION)
        self.model.skeleton(circulation)
        most = circulation + self.links.circling_kg_s
        for choice in self.choices:
            self.model.at_most(total(way.flow for way in choice.ways), most, implied=True)

    def _narrow_to_known_ranges(self) -> None:
        for point, temperature in self.balances.temperature.items():
            ends_k = (end.excess_k[point] - temperature.datum_k for end in (self.known.low, self.known.high))
            self.model.bound(temperature.offset, *widened(*(temperature.sign * k for k in ends_k)))
        for choice in self.choices:
            self.model.bound(choice.flow, *widened(*self.known.flow_kg_s(choice.link)))

    def lift(self, state: State) -> Floats:
        return self.model.lift(state)

    def guess(self, values: Floats) -> State:
        """The state that a relaxation's values suggest. It need not meet the physics."""
        circuit, at = self.circuit, values.tolist()
        suppliers, tanks = self.sources.suppliers, self.sources.tanks
        state = State(
            excess_k=np.zeros(len(circuit.points)),
            pressure_pa=np.zeros(len(circuit.points)),
            pipe_flow_kg_s=np.zeros(len(circuit.pipes)),
            consumer_flow_kg_s=np.zeros(len(circuit.consumers)),
            supplier_flow_kg_s=np.array([source.flow.at(at) for source in suppliers]),
            supplier_heat_kw=np.array([source.heat_kw.at(at) for source in suppliers]),
            tank_flow_kg_s=np.array([source.flow.at(at) for source in tanks]),
            tank_heat_kw=np.array([source.heat_kw.at(at) for source in tanks]),
        )
        for point, temperature in self.balances.temperature.items():
            state.excess_k[point] = temperature.excess_k.at(at)
            state.pressure_pa[point] = KPA * (
                self.pressures.level[point].at(at) - self.pressures.weight_kpa[point]
            )
        for choice in self.choices:
            for run in choice.link.runs:
                run.write_flow(state, choice.flow.at(at))
        for number, flows in self.consumer_flows.items():
            state.consumer_flow_kg_s[number] = (flows.total - flows.bypass).at(at)
            state.consumer_bypass_kg_s[number] = flows.bypass.at(at)
        return self.reduced.expand(state)

    def directions(self, possible: Floats) -> dict[tuple[str, str], int]:
        """The pipes whose flow has one sign left, given an upper bound on each binary."""
        signs, at = self.reduced.directions(), possible.tolist()
        for choice in self.choices:
            ways = [way for way in choice.ways if way.on.at(at) > 0.5]
            left = {way.sign for way in ways} | ({0} if choice.still.at(at) > 0.5 else set())
            if len(left) == 1:
                (sign,) = left
                signs |= {
                    p: sign * own
                    for run in choice.link.runs
                    for p, own in zip(run.pipes, run.signs, strict=True)
                }
        pipes = self.circuit.pipes
        return {(pipes.id[pipe], pipes.side[pipe]): sign for pipe, sign in sorted(signs.items())}
