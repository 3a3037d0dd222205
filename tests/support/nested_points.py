"""Follow an operating point through the cells, boxes and cuts of the nested cuts.

A subtree's cost is worked out here from its plants and from what crosses its interface, so this also checks
the loss form, in which the search writes that cost.
"""

import numpy as np

from heatnet_ca.bounds.nested_cuts.model import states
from heatnet_ca.bounds.nested_cuts.tables import NONE

TOLERANCE = 2e-4  # the check's own, in the units of the search


class Follower:
    def __init__(self, proof, state):
        self.search, self.sites, self.tree = proof.search, proof.sites, proof.search.cells.tree
        self.still = proof.scale.still_flow
        sites, state = self.sites, proof.scale.in_units(state)
        circuit, level = (
            sites.circuit,
            state.pressure_pa + sites.circuit.density_kg_per_m3 * 9.81 * sites.circuit.points.height_m,
        )
        hot, cold = [site.hot for site in sites.all], [site.cold for site in sites.all]
        self.head = (level[hot] - level[cold]) / sites.pa_unit
        self.level = (
            (level[hot[0]] + level[cold[0]])
            / 2
            / sites.pa_unit
            * bool(sites.core.level_limits_pa or any(len(load.needs) > 1 for load in sites.loads.values()))
        )
        self.flow = np.array([link.runs[0].flow_kg_s(state) for link in sites.links])
        self.values = {
            "warmth": state.excess_k[hot] - sites.datum_k,
            "chill": sites.datum_k - state.excess_k[cold],
            "head": self.head - sites.least_head,
            "flow": np.abs(self.flow),
            "plant_flow": state.supplier_flow_kg_s,
            "plant_heat": state.supplier_heat_kw / circuit.heat_capacity_kj_per_kg_k,
        }
        moving = [link for link, flow in zip(sites.links, self.flow, strict=True) if abs(flow) > self.still]
        self.wet = set(sites.loads) | {site for link in moving for site in (link.start, link.end)}
        self.states = [self._state_of(link, flow) for link, flow in zip(sites.links, self.flow, strict=True)]

    def _state_of(self, link, flow):
        if abs(flow) > self.still:
            return states.FORWARD if flow > 0 else states.BACKWARD
        if link.may_rest:
            return states.RESTING
        if not {link.start, link.end} <= self.wet:
            return states.START_DRY if link.end in self.wet else states.END_DRY
        return None  # it counts as flowing, either way

    def faults(self):
        """Nothing if, for some way of counting the idle links, every node still holds the point."""
        found = []
        for way in (states.FORWARD, states.BACKWARD)[: 1 + (None in self.states)]:
            chosen = [state or way for state in self.states]
            found = [fault for node in range(len(self.tree.nodes)) for fault in self._faults_at(node, chosen)]
            if not found:
                break
        return found

    def _below(self, node):
        yield self.tree.nodes[node]
        for child in self.tree.nodes[node].children:
            yield from self._below(child)

    def _interface(self, number, chosen):
        """Its key, its coordinates, and the subtree's cost."""
        sites, values, node = self.sites, self.values, self.tree.nodes[number]
        inside = {site for below in self._below(number) for site in below.sites}
        owned = {link for below in self._below(number) for link in below.owned}
        cost = sum(
            plant.heat_price * values["plant_heat"][plant.number]
            + plant.pump_price * values["plant_flow"][plant.number] * self.head[site]
            for site in inside
            for plant in sites.all[site].plants
        )
        x, turns = [], []
        for index in node.interface:
            link, sign = sites.links[index], states.SIGNS[chosen[index]]
            (source, target), flow = link.ends(sign), values["flow"][index]
            inner, outer = (link.start, link.end) if link.start in inside else (link.end, link.start)
            warmth, chill = abs(sign) * values["warmth"][source], abs(sign) * values["chill"][target]
            imported = (
                sites.heat_price * (warmth + chill)
                + sites.pump_price * self.head[outer if index in owned else inner]
            )
            cost += (flow if target in inside else -flow) * imported
            loop, drop = self.tree.loops.get(index, {}), 0.0
            if loop:
                falls = (
                    loop[k] * sites.links[k].resistance * self.flow[k] * abs(self.flow[k])
                    for k in loop.keys() & owned
                )
                drop = sum(falls)
                known = (
                    k
                    for k in loop
                    if k in node.interface or {sites.links[k].start, sites.links[k].end} & inside
                )
                turns.append(np.bitwise_or.reduce([states.turn_of(sites, loop, k, chosen[k]) for k in known]))
            x = x or [values["head"][outer], self.level]
            x += [flow, warmth, flow * warmth, chill, flow * chill, drop]
        return states.Key(tuple(chosen[link] for link in node.interface), tuple(turns)), np.array(x), cost

    def _faults_at(self, node, chosen):
        cells, (key, x, cost) = self.search.cells, self._interface(node, chosen)
        if (cell := cells.first[node].get(key)) is None:
            yield f"node {node} has no cell for {key}"
            return
        while (record := cells.records[cell.number]).split_coordinate != NONE:
            cell = cells.all[record.halves[int(x[record.split_coordinate] > record.split_at)]]
        slopes = record.slopes[: record.cuts, : len(x)]
        allowed = TOLERANCE * (1 + np.abs(slopes).sum(axis=1))
        if np.any(record.intercepts[: record.cuts] + slopes @ x > cost + allowed):
            yield f"a cut of node {node} lies above the cost {cost}"
        if not _within(cost, record.floor, record.ceiling):
            yield f"the cost {cost} of node {node} is outside {record.floor} to {record.ceiling}"
        if not _within(x, record.low[: len(x)], record.high[: len(x)]):
            yield f"the cell of node {node} has lost {x}"
        if not any(self._holds(cell, box, chosen) for box in cells.live_boxes(cell)):
            yield f"no box of node {node} holds the point"

    def _holds(self, cell, box, chosen):
        system, ranges = self.search.cells.systems[cell.contents.boxes[box].system], cell.contents.ranges[box]
        return all(sign == states.SIGNS[chosen[link]] for link, sign in system.signs.items()) and all(
            _within(self.values[field][index], *ranges[variable.number])
            for (field, index), variable in system.named.items()
        )


def _within(value, low, high):
    margin = TOLERANCE * (1 + 0.01 * np.abs(value))
    return bool(np.all((low - margin <= value) & (value <= high + margin)))
