"""Valves and boosters: what they add to the drop in level along a link, and what the boosters cost."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from heatnet_ca.bounds.lifted import groups
from heatnet_ca.bounds.lifted.pressures import KPA, Pressures
from heatnet_ca.bounds.lifted.ways import Choice
from heatnet_ca.bounds.reductions.ranges import pump_price
from heatnet_ca.model.components.fittings import SWITCH, THROTTLE
from heatnet_ca.model.state import State
from milp_bounds import Linear, Model, total


class Fittings:
    """`drops_kpa` has a term for each link. On a mirrored link, it is the sum of both sides' terms."""

    def __init__(self, model: Model, pressures: Pressures, choices: Sequence[Choice]) -> None:
        self.model, self.pressures, self.circuit = model, pressures, pressures.core.circuit
        self.cost_per_h = Linear()
        self.drops_kpa = dict.fromkeys(choices, Linear())
        switches = defaultdict(list)
        for choice in choices:
            run = choice.link.runs[0]
            if run.most_boost_pa:
                self._add_booster(choice)
            elif run.valve == THROTTLE:
                self._add_throttle(choice)
            elif run.valve == SWITCH:
                switches[self.circuit.pipes.id[run.pipes[0]]].append(choice)
        for name, trench in switches.items():
            self._add_switch(name, trench)

    def _add_drop(self, choice: Choice, kind: str, sign: int, switch: Linear) -> Linear:
        """A variable for sign · drop, which counts while the switch is on."""

        def rule(state: State, _: object) -> float:
            link, flow = choice.link, choice.link.runs[0].flow_kg_s(state)
            level = self.pressures.level_kpa
            fall_kpa = sum(level(state, run.start) - level(state, run.end) for run in link.runs)
            return sign * (fall_kpa - link.resistance / KPA * flow * abs(flow))

        variable = self.model.variable(f"{kind} {choice.name}", rule, switch=switch)
        self.drops_kpa[choice] += sign * variable
        return variable

    def _add_booster(self, choice: Choice) -> None:
        model, run = self.model, choice.link.runs[0]
        for way in (way for way in choice.ways if way.sign == run.signs[0]):
            boost = self._add_drop(choice, "boost", -way.sign, way.on)
            model.bound(boost, 0, len(choice.link.runs) * run.most_boost_pa / KPA)
            model.focus(boost, groups.SOURCE_FLOWS)
            work = model.product(way.flow, boost)
            self.pressures.add_work(work)
            self.cost_per_h += KPA * pump_price(self.circuit, self.circuit.pipes)[run.pipes[0]] * work

    def _add_throttle(self, choice: Choice) -> None:
        model = self.model
        self._add_drop(choice, "held back by", 1, choice.still)
        for way in choice.ways:
            taken = self._add_drop(choice, "throttled", way.sign, way.on)
            model.bound(taken, lower=0)
            model.focus(taken, groups.HEADS)
            self.pressures.add_work(-model.redundant(model.product(way.flow, taken)))

    def _add_switch(self, name: str, trench: Sequence[Choice]) -> None:
        """It is closed if the water stands still on both sides."""
        model, stills = self.model, [choice.still for choice in trench]
        closed = model.binary(f"closed {name}", lambda _, values: all(still.at(values) for still in stills))
        model.focus(closed, groups.DIRECTIONS)
        model.at_most(total(stills), closed + (len(stills) - 1))
        for choice in trench:
            model.at_most(closed, choice.still)
            self._add_drop(choice, "held back by", 1, closed)
