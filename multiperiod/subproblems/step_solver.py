"""Send subproblems to the workers, once each, and keep their points and cuts in the steps' pools."""

import logging
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from heatnet_ca.model.circuit import Floats
from heatnet_ca.model.state import State
from heatnet_ca.model.verify import violations
from heatnet_ca.runtime.clock import Clock
from heatnet_ca.runtime.parallel import Lost, Workers
from multiperiod.model.horizon import Box
from multiperiod.model.incumbent import ScheduleIncumbent
from multiperiod.model.lazy import Lazy
from multiperiod.model.pool import Cut, Objective, Point, StepPool
from multiperiod.subproblems.answering import reply, with_trades
from multiperiod.subproblems.checkpoint import Checkpoint, Entry, Saved
from multiperiod.subproblems.merit_order import merit_order_cuts
from multiperiod.subproblems.set_points import OpenSearches
from multiperiod.subproblems.starts import with_starts
from multiperiod.subproblems.subproblem import Answer, Depth, Subproblem, Task
from multiperiod.subproblems.tally import Tally

log = logging.getLogger(__name__)

Questions = Mapping[int, tuple[Objective, Box]]  # by step

# A round shares out this much of the time that is left. What a step does not use goes to the later ones.
_ROUND_SHARE = 0.9
_LEAST_LOCAL_S = 0.5
_MOST_STEPS_KEPT = 200  # a longer horizon has no room to keep a search for each step


@dataclass(frozen=True)
class Resources:
    """What a solve has to work with."""

    workers: Workers
    checkpoint: Checkpoint | None
    seed: int


class StepSolver:
    """Solves the steps' subproblems, and keeps their points and cuts.

    `pools[step]` is one object for all steps of a kind. It is made, and filled from the checkpoint, when it
    is first needed.
    """

    def __init__(self, incumbent: ScheduleIncumbent, resources: Resources) -> None:
        self.incumbent, self.horizon, self.resources = incumbent, incumbent.horizon, resources
        self.pools = Lazy(len(self.horizon), self._pool_of)
        self.first_pass: Tally | None = None  # how far the search for each step's first point came
        self._boxes = self.horizon.boxes()
        self._by_kind: dict[str, StepPool] = {}
        self._asked: dict[Subproblem, tuple[bool, float, float]] = {}  # timed out, absolute gap, seconds
        self._asked_anew: set[Subproblem] = set()  # after their bound was refuted
        keeps_searches = resources.workers.in_process and len(self.horizon) <= _MOST_STEPS_KEPT
        self._open_searches = OpenSearches[Subproblem]() if keeps_searches else None
        saved = resources.checkpoint.load(incumbent.clock) if resources.checkpoint else Saved()
        self.saved_prices = saved.prices
        self._saved: defaultdict[str, list[Entry]] = defaultdict(list)
        for entry in saved.entries:
            self._saved[entry.subproblem.kind].append(entry)

    @property
    def distinct_steps(self) -> int:
        """Among those that have been looked at."""
        return len(self._by_kind)

    def lay_out(self, clock: Clock) -> bool:
        """Make the pools of all steps. False if the time does not allow it."""
        return all(
            self.pools.is_built(s) or (not clock.expired and self.pools[s]) for s in range(len(self.pools))
        )

    @property
    def refuted_cuts(self) -> int:
        return sum(len(known.refuted) for known in self._by_kind.values())

    def ask(
        self,
        questions: Questions,
        depth: Depth,
        *,
        absolute_gap: float = 0.0,
        clock: Clock | None = None,
        guesses: Mapping[int, State] | None = None,
        lenders: Mapping[int, int] | None = None,
        tally: Tally | None = None,
    ) -> bool:
        """Ask about these steps in this order. False if nothing new could be asked.

        A step starts from its guess, from the optimum of its lender, or else from its own points.
        """
        clock = clock or self.incumbent.clock
        if clock.expired:
            return False
        steps = {Subproblem(self._kind(step), *q, depth): step for step, q in questions.items()}
        subproblems = [subproblem for subproblem in steps if self._is_worth_asking(subproblem, absolute_gap)]
        if tally:
            tally.pass_over(len(questions) - len(subproblems))
        tally = tally or Tally(len(subproblems), clock)
        waiting = tally.total - tally.done
        sent: list[Task] = []

        def tasks() -> Iterator[Task]:
            for position, subproblem in enumerate(subproblems):
                step = steps[subproblem]
                known, lender = (
                    self.pools[step],
                    self.pools[lenders[step]] if lenders and step in lenders else None,
                )
                task = Task(
                    *(step, subproblem, known.circuit, known.scale, self._reach(step, subproblem)),
                    absolute_gap=absolute_gap,
                    seconds=self._slice_s(subproblem, waiting - position, clock),
                    seed=self.resources.seed,
                    open_searches=self._open_searches,
                )
                sent.append(with_starts(task, known, (guesses or {}).get(step), lender))
                yield sent[-1]

        for position, found in self.resources.workers.run(reply, tasks(), clock):
            task = sent[position]
            if isinstance(found, Lost):
                log.info("Step %d was given up because %s.", task.step, found.reason)
                self.incumbent.statistics["lost_solves"] += 1
                self._asked[task.subproblem] = (False, 0.0, 0.0)
            else:
                entry = Entry(task.subproblem, found.answer, absolute_gap, min(task.seconds, clock.limit_s))
                self._learn(entry, found.points)
                self.pools[task.step].optimum = found.optimum or self.pools[task.step].optimum
                if self.resources.checkpoint:
                    self.resources.checkpoint.add(entry)
                self.incumbent.statistics["step_solves"] += 1
            tally.count_solved()
            self.incumbent.announce(f"{self.incumbent.stage}: {tally}")
        return bool(sent)

    def resumable(self, questions: Questions, losses: Floats) -> Questions:
        """The questions, at the old price wherever a search can then go on and `losses` allow for that.

        A cut holds at any price. Moved to another, it loses at most the change in the worth of the heat.
        """
        if self._open_searches is None:
            return questions
        earlier = {(subproblem.kind, subproblem.box): subproblem for subproblem in self._open_searches}
        chosen = dict(questions)
        for step, (objective, box) in questions.items():
            if old := earlier.get((self._kind(step), box)):
                least, most = box.worth(np.subtract(objective.price, old.objective.price).tolist())
                if most - least <= losses[step]:
                    chosen[step] = old.objective, box
                else:
                    self._open_searches.take(old)
        return chosen

    def with_merit_order(self, step: int, cell: Box) -> StepPool:
        """The step's pool, with the cuts of the merit order among the suppliers that `cell` lets run."""
        known = self.pools[step]
        known.cuts += [cut for cut in merit_order_cuts(known.circuit, cell) if cut not in known.cuts]
        return known

    def add_point(self, step: int, state: State) -> Point | None:
        """Keep a point that was found elsewhere, if it passes the check."""
        point = self.pools[step].add_point(state)
        if point and self.resources.checkpoint:
            subproblem = Subproblem(self.horizon.kinds[step], *exactly(point.heat_kw), "polish")
            self.resources.checkpoint.add(Entry(subproblem, Answer((state,))))
        return point

    def points_at(
        self, heat_kw: Floats, guesses: Mapping[int, State] | None = None, cells: Sequence[Box] | None = None
    ) -> list[Point | None]:
        """For each step, the best known point with just this heat. Those that lack one are solved for it."""
        wanted = [exactly(heat, cell) for heat, cell in zip(heat_kw, cells or self._boxes, strict=True)]
        lacking = {step: q for step, q in enumerate(wanted) if self.pools[step].best(*q) is None}
        self.ask(lacking, "polish", guesses=guesses)
        return [known.best(*question) for known, question in zip(self.pools, wanted, strict=True)]

    def _kind(self, step: int) -> str:
        """With its pool comes what the checkpoint says has been asked."""
        _ = self.pools[step]
        return self.horizon.kinds[step]

    def _pool_of(self, step: int) -> StepPool:
        kind, circuit, scale = self.horizon.kinds[step], self.horizon.circuits[step], self.horizon.scale
        if kind not in self._by_kind:
            self._by_kind[kind] = StepPool(circuit, scale, cuts=merit_order_cuts(circuit))
            for entry in self._saved.pop(kind, ()):
                checked = [state for state in entry.answer.states if not violations(circuit, state)]
                self._learn(entry, with_trades(circuit, checked, scale, self._reach(step, entry.subproblem)))
                self.incumbent.statistics["resumed_solves"] += 1
        return self._by_kind[kind]

    def _reach(self, step: int, subproblem: Subproblem) -> Box:
        box = subproblem.box
        return self._boxes[step] if box.low == box.high else box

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
        """Where a step that ran out of time must start afresh, asking again pays only with twice as much."""
        if subproblem.depth in ("polish", "descend"):
            return math.inf
        fair_s = _ROUND_SHARE * clock.remaining_s / math.ceil(waiting / self.resources.workers.count)
        timed_out, _, earlier_s = self._asked.get(subproblem, (False, 0.0, 0.0))
        return max(fair_s, _LEAST_LOCAL_S * (subproblem.depth == "local"), 2 * earlier_s if timed_out else 0)

    def _learn(self, entry: Entry, points: Sequence[Point]) -> None:
        subproblem, found, known = entry.subproblem, entry.answer, self._by_kind[entry.subproblem.kind]
        self._asked[subproblem] = (found.timed_out, entry.absolute_gap, 0 if found.goes_on else entry.seconds)
        for point in points:
            known.keep(point)
        if points and not found.timed_out:
            known.estimates += _estimates(subproblem, points, known)
        if found.certified_bound > -math.inf:
            known.add_cut(Cut(subproblem.objective, found.certified_bound, subproblem.box, certified=True))
        if found.bound > found.certified_bound:
            known.add_cut(Cut(subproblem.objective, found.bound, subproblem.box))


def exactly(heat_kw: Floats, cell: Box | None = None) -> tuple[Objective, Box]:
    """The question for the cheapest point with this heat, in which suppliers run as `cell` says."""
    return Objective((0.0,) * len(heat_kw)), (cell or Box((), ())).with_heat(heat_kw, heat_kw)


def at_prices(prices: Floats, cells: Sequence[Box], weight: float = 1.0) -> dict[int, tuple[Objective, Box]]:
    return {step: (Objective(tuple(prices[step].tolist()), weight), cell) for step, cell in enumerate(cells)}


def _estimates(subproblem: Subproblem, points: Sequence[Point], known: StepPool) -> list[Cut]:
    """What would be cuts if local optima were global, and the cost convex in the heat."""
    objective, box, tanks = subproblem.objective, subproblem.box, known.circuit.tanks
    if box.low != box.high or not len(tanks):
        return [Cut(objective, min(map(objective.at, points)), box)]
    # A plant that can trade both ways with its tank is at no limit, so the trades show the slope.
    solved, whole = points[0], Box.between(tanks.min_heat_kw, tanks.max_heat_kw)
    if np.isfinite(known.circuit.suppliers.min_heat_kw).any():  # a least load makes it far from convex
        return []
    shifts_kw = [float(point.heat_kw[0] - solved.heat_kw[0]) for point in points[1:]]
    if len(tanks) > 1 or not min(shifts_kw, default=0) < 0 < max(shifts_kw):
        return []
    slopes = [(p.cost - solved.cost) / kw for p, kw in zip(points[1:], shifts_kw, strict=True) if kw]
    middle = Objective((-(min(slopes) + max(slopes)) / 2,))
    return [Cut(middle, min(map(middle.at, points)), whole)]
