"""Send subproblems to the workers, once each, and keep their points and cuts in the steps' pools."""

import logging
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from heatnet_ca.model.circuit import Floats
from heatnet_ca.model.state import State
from heatnet_ca.runtime.clock import Clock
from heatnet_ca.runtime.parallel import Lost, Workers
from multiperiod.model.horizon import Box
from multiperiod.model.incumbent import ScheduleIncumbent
from multiperiod.model.pool import Cut, Objective, Point, StepPool
from multiperiod.subproblems.checkpoint import Checkpoint, Entry, Saved
from multiperiod.subproblems.merit_order import merit_order_cuts
from multiperiod.subproblems.subproblem import Answer, Depth, Subproblem, Task, answer

log = logging.getLogger(__name__)

# A round shares out this much of the time that is left. What a step does not use goes to the later ones.
_ROUND_SHARE = 0.9
_LEAST_SLICE_S = 0.5
_MOST_STARTS = 3


@dataclass(frozen=True)
class Resources:
    """What a solve has to work with."""

    workers: Workers
    checkpoint: Checkpoint | None
    seed: int


class StepSolver:
    """Solves the steps' subproblems, and keeps their points and cuts.

    `pools[step]` is one object for all steps of a kind.
    """

    def __init__(self, incumbent: ScheduleIncumbent, resources: Resources) -> None:
        self.incumbent, self.horizon, self.resources = incumbent, incumbent.horizon, resources
        circuits = dict(zip(self.horizon.kinds, self.horizon.circuits, strict=True))
        scale = self.horizon.scale
        self._by_kind = {kind: StepPool(c, scale, cuts=merit_order_cuts(c)) for kind, c in circuits.items()}
        self.pools = [self._by_kind[kind] for kind in self.horizon.kinds]
        self._asked: dict[Subproblem, tuple[bool, float, float]] = {}  # timed out, absolute gap, seconds
        self._asked_anew: set[Subproblem] = set()  # after their bound was refuted
        saved = resources.checkpoint.load() if resources.checkpoint else Saved()
        self.saved_prices = saved.prices
        for entry in saved.entries:
            if entry.subproblem.kind in circuits:
                self._learn(entry)
                incumbent.statistics["resumed_solves"] += 1

    @property
    def refuted_cuts(self) -> int:
        return sum(len(known.refuted) for known in self._by_kind.values())

    def ask(
        self,
        questions: Mapping[int, tuple[Objective, Box]],
        depth: Depth,
        *,
        absolute_gap: float = 0.0,
        clock: Clock | None = None,
        guesses: Mapping[int, State] | None = None,
    ) -> bool:
        """Ask about these steps in this order. False if nothing new could be asked."""
        clock = clock or self.incumbent.clock
        steps = {Subproblem(self.horizon.kinds[step], *q, depth): step for step, q in questions.items()}
        subproblems = [subproblem for subproblem in steps if self._is_worth_asking(subproblem, absolute_gap)]
        sent: list[Task] = []

        def tasks() -> Iterator[Task]:
            for position, subproblem in enumerate(subproblems):
                known, step = self._by_kind[subproblem.kind], steps[subproblem]
                starts = (guesses[step],) if guesses else _starts(known, subproblem)
                if step and not guesses:  # a good mode for one step is often good for the next
                    starts += _starts(self.pools[step - 1], subproblem)[:1]
                seconds = self._slice_s(subproblem, len(subproblems) - position, clock)
                sent.append(
                    Task(step, subproblem, known.circuit, starts, absolute_gap, seconds, self.resources.seed)
                )
                yield sent[-1]

        for done, (position, found) in enumerate(self.resources.workers.run(answer, tasks(), clock), 1):
            task = sent[position]
            if isinstance(found, Lost):
                log.info("Step %d was given up because %s.", steps[task.subproblem], found.reason)
                self.incumbent.statistics["lost_solves"] += 1
                self._asked[task.subproblem] = (False, 0.0, 0.0)
            else:
                self._keep(Entry(task.subproblem, found, absolute_gap, min(task.seconds, clock.limit_s)))
                self.incumbent.statistics["step_solves"] += 1
            self.incumbent.announce_step(done, len(subproblems))
        return bool(sent)

    def add_point(self, step: int, state: State) -> Point | None:
        """Keep a point that was found elsewhere, if it passes the check."""
        point = self.pools[step].add_point(state)
        if point and self.resources.checkpoint:
            subproblem = Subproblem(self.horizon.kinds[step], *exactly(point.heat_kw), "polish")
            self.resources.checkpoint.add(Entry(subproblem, Answer((state,))))
        return point

    def points_at(self, heat_kw: Floats, guesses: Mapping[int, State] | None = None) -> list[Point | None]:
        """For each step, the best known point with just this heat. Those that lack one are solved for it."""
        wanted = [exactly(heat) for heat in heat_kw]
        lacking = {step: q for step, q in enumerate(wanted) if self.pools[step].best(*q) is None}
        self.ask(lacking, "polish", guesses=guesses)
        return [known.best(*question) for known, question in zip(self.pools, wanted, strict=True)]

    def _is_worth_asking(self, subproblem: Subproblem, absolute_gap: float) -> bool:
        if subproblem not in self._asked:
            return True
        refuted = [(cut.objective, cut.box) for cut in self._by_kind[subproblem.kind].refuted]
        if (subproblem.objective, subproblem.box) in refuted and subproblem not in self._asked_anew:
            self._asked_anew.add(subproblem)  # once, now from the point that refuted it
            return True
        timed_out, earlier_gap, _ = self._asked[subproblem]
        return timed_out or absolute_gap < 0.7 * earlier_gap

    def _slice_s(self, subproblem: Subproblem, waiting: int, clock: Clock) -> float:
        """A step that ran out of time starts afresh, so asking again pays only with twice as much."""
        if subproblem.depth in ("polish", "descend"):
            return math.inf
        fair_s = _ROUND_SHARE * clock.remaining_s / math.ceil(waiting / self.resources.workers.count)
        timed_out, _, earlier_s = self._asked.get(subproblem, (False, 0.0, 0.0))
        return max(fair_s, _LEAST_SLICE_S, 2 * earlier_s if timed_out else 0)

    def _keep(self, entry: Entry) -> None:
        self._learn(entry)
        if self.resources.checkpoint:
            self.resources.checkpoint.add(entry)

    def _learn(self, entry: Entry) -> None:
        subproblem, found, known = entry.subproblem, entry.answer, self._by_kind[entry.subproblem.kind]
        self._asked[subproblem] = (found.timed_out, entry.absolute_gap, entry.seconds)
        for state in found.states:
            known.add_point(state)
        if found.certified_bound > -math.inf:
            known.add_cut(Cut(subproblem.objective, found.certified_bound, subproblem.box, certified=True))
        if found.bound > found.certified_bound:
            known.add_cut(Cut(subproblem.objective, found.bound, subproblem.box))


def exactly(heat_kw: Floats) -> tuple[Objective, Box]:
    return Objective((0.0,) * len(heat_kw)), Box.between(heat_kw, heat_kw)


def at_prices(prices: Floats, cells: Sequence[Box], weight: float = 1.0) -> dict[int, tuple[Objective, Box]]:
    return {step: (Objective(tuple(prices[step].tolist()), weight), cell) for step, cell in enumerate(cells)}


def _starts(known: StepPool, subproblem: Subproblem) -> tuple[State, ...]:
    """The best point for each way in which the tanks run; failing those, the nearest outside the box."""
    low, high = np.array(subproblem.box.low), np.array(subproblem.box.high)

    def rank(point: Point) -> tuple[bool, float, float]:
        distance_kw = np.abs(np.clip(point.heat_kw, low, high) - point.heat_kw).sum()
        outside = not known.is_in(point, subproblem.box)
        return outside, outside * distance_kw, subproblem.objective.at(point)

    starts: dict[tuple[float, ...], State] = {}
    for point in sorted(known.points, key=rank):
        signs = np.sign(point.state.tank_flow_kg_s)
        if not starts or not np.any((signs > 0) & (high <= 0) | (signs < 0) & (low >= 0) | (signs == 0)):
            starts.setdefault(tuple(signs), point.state)
    return tuple(starts.values())[:_MOST_STARTS]
