"""From a mode and a start to a checked operating point."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from heatnet_ca.local.ipopt import Run
from heatnet_ca.local.mode import Mode, mode_of
from heatnet_ca.local.moves import Neighbourhood
from heatnet_ca.local.problem import StepProblem
from heatnet_ca.model.circuit import Floats
from heatnet_ca.model.components.consumers import OPEN_WHILE_WARM
from heatnet_ca.model.state import State
from heatnet_ca.model.verify import cost_per_h, violations
from heatnet_ca.runtime.incumbent import Incumbent


@dataclass(frozen=True)
class Effort:
    """The iterations that IPOPT gets, and the number of neighbours to try if a mode fails."""

    iterations: int
    repairs: int


THOROUGH = Effort(200, 4)
FIRST = Effort(70, 1)
QUICK = Effort(50, 1)
ONCE = Effort(50, 0)
# From a neighbour's solution IPOPT needs 10 to 30 iterations, and far more only to give up.
BRIEF = Effort(36, 1)
# Factors on the penalty of thermostats. With open directions, a mild one lets IPOPT get further.
_LENIENT, _STRICTER = 0.1, (10.0, 300.0)


@dataclass(frozen=True, eq=False)
class Point:
    """A checked local optimum of its mode."""

    mode: Mode
    run: Run
    state: State
    cost: float


class Trials:
    """Runs IPOPT, and offers every operating point that comes of it to the incumbent."""

    def __init__(self, incumbent: Incumbent) -> None:
        self.incumbent, self.circuit = incumbent, incumbent.circuit
        self.problem = StepProblem(incumbent.circuit)
        self.best: Point | None = None
        self.iterations = 0
        self._known: dict[bytes, Point | Run | None] = {}  # a run that failed says where to look next

    def point(self, mode: Mode | None, start: Floats | Run, effort: Effort = THOROUGH) -> Point | None:
        """Solve a mode. Open directions are first solved for, and then fixed as they came out."""
        if mode is not None and not mode.exact:
            if (run := self._run(mode, start, effort, strictness=_LENIENT)) is None:
                return None
            state = self.problem.to_state(run.x)
            mode, start = mode_of(self.circuit, state, self.problem.trace_kg_s, standby=mode), run
            known = self._known.get(mode.key) if mode else None
            if mode and run.converged and not (isinstance(known, Point) and known.run.cost < run.cost):
                self._known.pop(mode.key, None)  # one mode can have several local optima
        waiting = [(mode, start)]
        for attempt, (mode, start) in enumerate(waiting):
            if mode is None or not mode.exact or attempt > effort.repairs:
                break
            found = self._solve(mode, start, effort)
            if isinstance(found, Point):
                return found
            if found is not None and len(waiting) <= effort.repairs:
                keys = {other.key for other, _ in waiting if other}
                waiting += [(other, found) for other in self._ways_out(mode, found) if other.key not in keys]
        return None

    def afresh(self, mode: Mode | None, start: Floats, effort: Effort = THOROUGH) -> Point | None:
        """Solve a mode even if it is known: it may have failed from elsewhere, or have another optimum."""
        before = self._known.pop(mode.key, None) if mode else None
        found = self.point(mode, start, effort)
        if mode and isinstance(before, Point) and (found is None or before.cost <= found.cost):
            found = self._known[mode.key] = before
        return found

    @property
    def points(self) -> list[Point]:
        return [found for found in self._known.values() if isinstance(found, Point)]

    def forget_failures(self) -> None:
        """A mode that failed from one start may succeed from another."""
        self._known = {key: found for key, found in self._known.items() if isinstance(found, Point)}

    def _run(
        self, mode: Mode, start: Floats | Run, effort: Effort, floor: float = 0.0, strictness: float = 1.0
    ) -> Run | None:
        if self.incumbent.clock.expired:
            return None
        run = self.problem.solve(
            mode, start, self.incumbent.clock, effort.iterations, floor, strictness=strictness
        )
        self.incumbent.statistics["local_solves"] += 1
        self.iterations += run.iterations if run else 0
        return run

    def _solve(self, mode: Mode, start: Floats | Run, effort: Effort) -> Point | Run | None:
        if mode.key not in self._known:
            run = self._run(mode, start, effort)
            self._known[mode.key] = run and (
                self._checked(mode, run)
                or self._stricter(mode, run, effort)
                or self._from_afar(mode, run, effort)
            )
        return self._known[mode.key]

    def _stricter(self, mode: Mode, failed: Run, effort: Effort) -> Point | None:
        """Raise the penalty while it still pays to open a thermostat whose water is warm."""
        run: Run | None = failed
        for strictness in _STRICTER if self.circuit.consumers.has_thermostat.any() else ():
            if run is None or not run.converged or run.cost * self.problem.cost_unit > self.incumbent.cost:
                break
            if not any(
                OPEN_WHILE_WARM in line for line in violations(self.circuit, self.problem.to_state(run.x))
            ):
                break
            if (run := self._run(mode, run, effort, strictness=strictness)) and (
                point := self._checked(mode, run)
            ):
                return point
        return None

    def _from_afar(self, mode: Mode, failed: Run, effort: Effort) -> Point | Run:
        """Under the exponential law a trickle arrives cold, which traps IPOPT at zero: begin beyond that."""
        # A thermostat without demand meets the equations with no flow, as its temperature is then free.
        least = -1.0 if self.circuit.consumers.has_thermostat.any() else 1e-9
        if self.circuit.heat_loss == "linear" or not least < failed.infeasibility < 1e-2:
            return failed
        pushed = self._run(mode, failed.x, effort, floor=2.0)
        run = pushed and self._run(mode, pushed, effort)
        return (run and self._checked(mode, run)) or (pushed and self._checked(mode, pushed)) or failed

    def _checked(self, mode: Mode, run: Run) -> Point | None:
        state = self.problem.to_state(run.x)
        if violations(self.circuit, state):
            return None
        point = Point(mode, run, state, cost_per_h(self.circuit, state))
        self.incumbent.offer(state)
        if self.best is None or point.cost < self.best.cost:
            self.best = point
        return point

    def _ways_out(self, mode: Mode, run: Run) -> Iterator[Mode]:
        """The equations degenerate where a flow dwindles to nothing: stop it outright, or turn it round."""
        around = Neighbourhood(self.problem, mode, run)
        turned = [
            way for move in islice(around.pressing_turns(), THOROUGH.repairs) for way in around.after(move)
        ]
        stopped = mode_of(self.circuit, around.state, self.problem.trace_kg_s)
        ways = [stopped, *turned] if run.infeasibility < 1e-6 else [*turned, stopped]
        return (way for way in ways if way is not None and way.exact)
