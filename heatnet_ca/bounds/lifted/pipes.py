"""The heat that pipes carry and lose, and how warm their water arrives."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from heatnet_ca.bounds.lifted.balances import Balances, Stream
from heatnet_ca.bounds.lifted.ways import Choice, Way
from heatnet_ca.bounds.reductions.cooling import Cooling, Leakage
from heatnet_ca.bounds.reductions.core import Run
from milp_bounds import Linear, Model, Power, total


@dataclass(frozen=True, eq=False)
class Passage:
    """One way through one run. Its temperatures are offsets, and zero while the way is off."""

    choice: Choice
    way: Way
    run: Run  # turned to point along the flow
    inlet: Linear
    outlet_point: Linear  # the temperature of the point that it enters
    carried: Linear  # flow times inlet


class Pipes:
    """The variables and rows for the heat in each run, in each of its ways."""

    def __init__(self, model: Model, balances: Balances, choices: Sequence[Choice]) -> None:
        self.model, self.balances = model, balances
        self.law = balances.circuit.heat_loss
        self.into: defaultdict[int, list[Passage]] = defaultdict(list)
        self.out_of: defaultdict[int, list[Passage]] = defaultdict(list)
        # A point's temperature in each case of a link that touches it; they add up to the temperature.
        self.cases: dict[tuple[int, Choice], list[Linear]] = {}
        self._curves: dict[tuple[type, int, tuple[float, ...]], Linear] = {}
        for choice in choices:
            for run in choice.link.runs:
                self._add_run(choice, run)

    def _add_run(self, choice: Choice, run: Run) -> None:
        ends = (self.balances.temperature[point].offset for point in (run.start, run.end))
        at_start, at_end = (self.model.split(offset, choice.switches) for offset in ends)
        passages = []
        for point, parts in ((run.start, at_start), (run.end, at_end)):
            self.cases[point, choice] = parts if choice.may_stand else parts[:-1]
        for way, start, end in zip(choice.ways, at_start, at_end, strict=False):
            along, inlet, outlet = (run, start, end) if way.sign > 0 else (run.reversed(), end, start)
            passages.append(Passage(choice, way, along, inlet, outlet, self.model.product(way.flow, inlet)))
            self.out_of[along.start].append(passages[-1])
            self.into[along.end].append(passages[-1])
        # With the net values as variables, interval arithmetic carries their bounds across the network.
        carried = self.model.join(
            f"heat {choice.name}", [(p.way.sign, p.carried) for p in passages], choice.still
        )
        heat = self.balances.temperature[run.start].sign * carried
        for point, sign in ((run.start, -1), (run.end, 1)):
            lost = total(self._loss(passage) for passage in passages if passage.way.sign == sign)
            self.balances.from_runs[point].append(Stream(sign * choice.flow, sign * heat - lost))

    def refine_case(self, point: int, passage: Passage, finer: Sequence[Linear]) -> None:
        """Replace the passage's temperature at one of its ends by parts that add up to it."""
        parts = self.cases[point, passage.choice]
        parts.remove(passage.inlet if point == passage.run.start else passage.outlet_point)
        parts += finer

    def _loss(self, passage: Passage) -> Linear:
        losing, temperature = self._losing(passage), self.balances.temperature[passage.run.start]
        if not losing or (self.law == "linear" and len(losing) == 1):
            return sum(losing) * (temperature.datum_k * passage.way.on + temperature.sign * passage.inlet)
        leakage = self._curve(Leakage, passage)
        return temperature.datum_k * leakage + temperature.sign * self.model.product(leakage, passage.inlet)

    def arrival(self, passage: Passage) -> Linear:
        """The offset of the temperature at which the water arrives."""
        if not self._losing(passage):
            return passage.inlet
        temperature = self.balances.temperature[passage.run.start]
        share = self.model.redundant(self._curve(Cooling, passage))
        by_offset = self.model.redundant(self.model.product(share, passage.inlet))
        return passage.inlet - by_offset - temperature.sign * temperature.datum_k * share

    def _losing(self, passage: Passage) -> tuple[float, ...]:
        return tuple(sorted(k for k in passage.run.cooling_kg_s if k > 0))

    def _curve(self, kind: type[Cooling], passage: Passage) -> Linear:
        losing, flow = self._losing(passage), passage.way.flow
        if (key := (kind, flow.index, losing)) not in self._curves:  # twins share theirs
            hyperbola = self.law == "linear" and len(losing) == 1
            curve = Power.of(-1, losing[0]) if hyperbola else kind.of(losing, self.law)
            self._curves[key] = self.model.curve(
                f"{kind.__name__.lower()} {passage.choice.name}", curve, flow
            )
        return self._curves[key]
