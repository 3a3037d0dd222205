"""From a mode and a start to a checked operating point."""

from dataclasses import dataclass

from heatnet_ca.local.ipopt import Run
from heatnet_ca.local.mode import Mode, mode_of
from heatnet_ca.local.problem import StepProblem
from heatnet_ca.model.circuit import Floats
from heatnet_ca.model.state import State
from heatnet_ca.model.verify import cost_per_h, violations
from heatnet_ca.solving.ledger import Ledger

# Shares of a typical consumer's flow, below which a flow is taken for one that wants to stop.
TRACE = 1e-5


@dataclass(frozen=True, eq=False)
class Point:
    """A checked local optimum of its mode."""

    mode: Mode
    run: Run
    state: State
    cost: float


class Trials:
    """Runs IPOPT, and offers every operating point that comes of it to the ledger."""

    def __init__(self, ledger: Ledger) -> None:
        self.ledger, self.circuit = ledger, ledger.circuit
        self.problem = StepProblem(ledger.circuit)
        self.best: Point | None = None
        self.iterations = 0
        self.max_iterations = 150
        self._known: dict[bytes, Point | None] = {}

    def knows(self, mode: Mode) -> bool:
        return mode.key in self._known

    def run(
        self, mode: Mode, start: Floats | Run, blur: float = 0.1, problem: StepProblem | None = None
    ) -> Run | None:
        if self.ledger.clock.expired:
            return None
        run = (problem or self.problem).solve(mode, start, self.ledger.clock, self.max_iterations, blur)
        self.ledger.statistics["local_solves"] += 1
        self.iterations += run.iterations if run else 0
        return run

    def point(
        self, mode: Mode | None, start: Floats | Run, *, again: bool = False, blur: float = 0.1
    ) -> Point | None:
        """Solve a mode. Open directions are first solved for, and then fixed as they came out."""
        if mode is not None and not mode.exact:
            run = self.run(mode, start, blur)
            if run is None:
                return None
            mode, start = self._as_it_came_out(mode, run), run
        if mode is None or not mode.exact:
            return None
        if again or not self.knows(mode):
            found, before = self._solve(mode, start), self._known.get(mode.key)
            self._known[mode.key] = (
                found if before is None or (found and found.cost < before.cost) else before
            )
        return self._known[mode.key]

    def _as_it_came_out(self, mode: Mode, run: Run) -> Mode | None:
        least_kg_s = TRACE * self.problem.flow_unit
        return mode_of(self.circuit, self.problem.to_state(run.x), least_kg_s, standby=mode)

    def _solve(self, mode: Mode, start: Floats | Run, repairs: int = 2) -> Point | None:
        run = self.run(mode, start)
        if run is None:
            return None
        state = self.problem.to_state(run.x)
        if not violations(self.circuit, state):
            point = Point(mode, run, state, cost_per_h(self.circuit, state))
            self.ledger.offer(state)
            if self.best is None or point.cost < self.best.cost:
                self.best = point
            return point
        # The equations degenerate where a flow dwindles to nothing, so stop it outright.
        stopped = mode_of(self.circuit, state, TRACE * self.problem.flow_unit)
        if not repairs or stopped is None or not stopped.exact or stopped.key == mode.key:
            return None
        return self._solve(stopped, run, repairs - 1) if run.infeasibility < 1e-3 else None
