"""The search for the cheapest mode."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import chain, takewhile

import numpy as np

from heatnet_ca.local.merit import commitments, merit_start
from heatnet_ca.local.mode import Mode, mode_of
from heatnet_ca.local.moves import Move, Neighbourhood, ValveMove, opened, rough_start
from heatnet_ca.local.trials import BRIEF, FIRST, ONCE, QUICK, THOROUGH, Effort, Point, Trials
from heatnet_ca.local.valves import shut_at_random
from heatnet_ca.model.circuit import Circuit
from heatnet_ca.model.state import State
from heatnet_ca.model.verify import cost_per_h
from heatnet_ca.runtime.clock import Clock
from heatnet_ca.runtime.incumbent import Incumbent

RESTARTS = 3
STARTS_PER_RESTART = 6  # a descent begins from the best of them
# No restart begins after this many IPOPT iterations times variables. Unlike seconds, they repeat exactly.
RESTART_WORK = 1_200_000
# Nor does any move after this much, except that the largest networks still get some iterations.
MOST_WORK, LEAST_ITERATIONS = 2_700_000, 1000
# With few sources, and no least flows, valves or thermostats, there are few local optima: a share will do.
FEW_SOURCES, SHARE_FOR_FEW_OPTIMA = 5, 0.2
MANY_VARIABLES = 20_000


class LocalSearch:
    """A local search over modes, with IPOPT inside each.

    Offers what it finds to the incumbent. The moves depend on the seed, not on how the time is sliced.
    """

    def __init__(self, incumbent: Incumbent, seed: int = 0) -> None:
        self.incumbent, self.circuit = incumbent, incumbent.circuit
        self.trials, self.random = Trials(incumbent), np.random.default_rng(seed)
        self._restarts = RESTARTS
        self._earlier_iterations = 0  # those before the last renewal
        self._sources = sum(map(len, self.circuit.sources))
        self._few_optima = self._sources <= FEW_SOURCES and self.circuit.heat_loss != "linear"
        self._few_optima &= not (
            self.circuit.pipes.may_close.any() or self.circuit.consumers.has_thermostat.any()
        )
        self._moves = self._round()

    @property
    def work(self) -> int:
        """All IPOPT iterations so far, times the number of variables."""
        return self.trials.iterations * self.trials.problem.size

    @property
    def has_slow_moves(self) -> bool:
        """Whether one move takes seconds, so that a proof should get its chance first."""
        return self.trials.problem.size > MANY_VARIABLES

    def first_point(self, start: State | None = None) -> bool:
        """Find some operating point, from `start` if there is one. True if the incumbent then has a point.

        A start that leads to a point is taken to be good already: `improve` then makes no restarts.
        """
        if start is not None:
            self.incumbent.offer(start)
            if self._solve_from(start):
                self._restarts = 0
        attempts = self._first_attempts()
        while not (self.trials.best or self.incumbent.clock.expired):
            if self._work > RESTART_WORK and self._iterations > LEAST_ITERATIONS:
                break
            if (attempt := next(attempts, None)) is None:
                break
            self.trials.forget_failures()
            mode, guess, effort = attempt
            self.trials.point(mode, self.trials.problem.to_vector(guess), effort)
        return self.incumbent.best is not None

    def improve(self, clock: Clock, work: float = math.inf) -> bool:
        """Search on until `clock` expires or so much more `work` is done. True when no move is left.

        A move that has begun is finished.
        """
        most_work = self.work + work
        while self.work < most_work and not (clock.expired or self.incumbent.clock.expired):
            if next(self._moves, True):
                return True
        return False

    def renew(self) -> bool:
        """Give `improve` another round of restarts. False if there would be nothing to do in it."""
        if not self._restarts or not self._iterations:
            return False
        self._earlier_iterations, self._moves = self.trials.iterations, self._round()
        return True

    def polish(self, guess: State) -> bool:
        """Run IPOPT in the mode of `guess`, whose values may be rough. True if that beat the incumbent.

        The next call of `improve` then searches around the new point first.
        """
        cost = self.incumbent.cost
        return self._follow_up(self._solve_from(guess), cost)

    def reopen(self) -> None:
        """Let IPOPT choose every direction anew, those of the tanks included."""
        start = (
            self.trials.best.run
            if self.trials.best
            else self.trials.problem.to_vector(rough_start(self.circuit))
        )
        self.trials.point(opened(self.circuit), start, Effort(80, 1))

    def descend(self) -> None:
        """Take the moves that pay from the best point, without the restarts of `improve`."""
        for _ in self._descend(self.trials.best):
            if self.incumbent.clock.expired:
                return

    def _follow_up(self, point: Point | None, earlier_cost: float) -> bool:
        if point is not None and _is_cheaper(point.cost, earlier_cost):
            self._moves = chain(self._descend(point), self._moves)
        return self.incumbent.cost < earlier_cost

    def _solve_from(self, guess: State) -> Point | None:
        problem, everything = self.trials.problem, opened(self.circuit)
        start = problem.to_vector(guess)
        mode = mode_of(self.circuit, guess, problem.trace_kg_s, standby=everything)
        found = self.trials.afresh(mode, start)
        if found is None and (mode is None or self.trials.best is None):
            return self.trials.point(everything, start)
        return found

    @cached_property
    def _plain_starts(self) -> list[State]:
        """The load split in merit order and by capacity, the cheaper first: pumping may outweigh prices."""
        starts = [rough_start(self.circuit)]
        if self._sources > 1:
            starts.append(merit_start(self.circuit))
        return sorted(starts, key=lambda start: cost_per_h(self.circuit, start))

    def _own_mode(self, guess: State) -> Mode | None:
        return mode_of(self.circuit, guess, self.trials.problem.trace_kg_s, standby=opened(self.circuit))

    def _first_attempts(self) -> Iterator[tuple[Mode | None, State, Effort]]:
        """With open directions IPOPT can get stuck where flows meet, though the start was nearly feasible."""
        for guess in self._plain_starts:
            yield opened(self.circuit), guess, FIRST if self._few_optima else THOROUGH
            yield self._own_mode(guess), guess, ONCE
        for mode in self._fallback_modes():
            yield mode, rough_start(self.circuit, self.random, mode), THOROUGH

    def _fallback_modes(self) -> Iterator[Mode | None]:
        """Other suppliers and valves; then, since a running pump brings limits, with the coolest off."""
        circuit, count = self.circuit, len(self.circuit.suppliers)
        yield from (opened(circuit, running) for running in commitments(circuit)[1:8])
        yield from [opened(circuit)] * 2
        if circuit.pipes.may_close.any():
            yield from (opened(circuit, shut=shut_at_random(circuit, self.random)) for _ in range(6))
        idle_tanks = np.zeros(len(circuit.tanks), np.intp)
        alone = np.eye(count, dtype=np.intp)[np.argsort(circuit.suppliers.max_excess_k, kind="stable")]
        if len(idle_tanks):
            yield from (opened(circuit, tanks=idle_tanks + sign) for sign in (0, 1, -1))
        if count > 1:
            yield from (opened(circuit, on) for on in (1 - alone)[:4])
        if count > 2:
            yield from (opened(circuit, on) for on in alone[::-1][:4])

    def _round(self) -> Iterator[None]:
        return takewhile(lambda _: not self._has_done_enough(), self._search())

    def _search(self) -> Iterator[None]:
        trials = self.trials
        if self._few_optima and self._restarts and not self._earlier_iterations:
            for guess in self._plain_starts:
                trials.point(self._own_mode(guess), trials.problem.to_vector(guess), QUICK)
                yield
            trials.forget_failures()
        yield from self._descend(trials.best)
        mode = opened(self.circuit)
        if mode is None or (mode.exact and trials.best and len(self.circuit.suppliers) == 1):
            return
        descended = {trials.best}
        for _ in range(self._restarts):
            trials.forget_failures()
            found = []
            for _ in range(STARTS_PER_RESTART):
                if self._work > RESTART_WORK:
                    break
                # Open directions lead to much the same point from anywhere; those of a random split do not.
                guess = rough_start(self.circuit, self.random)
                found.append(trials.point(self._own_mode(guess), trials.problem.to_vector(guess), QUICK))
                yield
            point = min((p for p in found if p and p not in descended), key=lambda p: p.cost, default=None)
            descended.add(point)
            yield from self._descend(point)

    def _has_done_enough(self) -> bool:
        share = SHARE_FOR_FEW_OPTIMA if self._few_optima else 1
        return self._work > share * MOST_WORK and self._iterations > share * LEAST_ITERATIONS

    @property
    def _iterations(self) -> int:
        return self.trials.iterations - self._earlier_iterations

    @property
    def _work(self) -> int:
        return self._iterations * self.trials.problem.size

    def _descend(self, point: Point | None) -> Iterator[None]:
        """Take every move that pays. One that did not is tried again only after all others."""
        tried: set[Move | ValveMove] = set()
        gained = False
        while point is not None:
            around = Neighbourhood(self.trials.problem, point.mode, point.run)
            later = [around.meeting_turns(), around.switches()]
            # Without a least flow, open directions have put the meeting places about right already.
            turns_and_switches = reversed(later) if self._few_optima else later
            for move in chain[Move | ValveMove](
                around.pressing_turns(), around.valve_moves(), *turns_and_switches
            ):
                if move in tried:
                    continue
                tried.add(move)
                found = self._first_success(around.after(move), point)
                yield
                if found:
                    point, gained = found, True
                    break
            else:
                if not gained:
                    return
                tried, gained = set(), False

    def _first_success(self, modes: Iterator[Mode], origin: Point) -> Point | None:
        for mode in modes:
            # Where a unit's water is gone and directions are open, the old point is a worse start than none.
            start = (
                origin.run
                if mode.exact
                else self.trials.problem.to_vector(rough_start(self.circuit, mode=mode))
            )
            found = self.trials.point(mode, start, BRIEF)
            if found and _is_cheaper(found.cost, origin.cost):
                return found
        return None


def single_start(circuit: Circuit, seed: int = 0, clock: Clock | None = None) -> State | None:
    """The local optimum that one random start leads to, without any search; None if IPOPT fails."""
    trials = Trials(Incumbent(circuit, clock or Clock()))
    guess = rough_start(circuit, np.random.default_rng(seed))
    point = trials.point(opened(circuit), trials.problem.to_vector(guess), replace(THOROUGH, repairs=0))
    return None if point is None else point.state


def _is_cheaper(cost: float, than: float) -> bool:
    return cost + 1e-7 * abs(cost) < than
