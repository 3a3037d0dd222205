"""The nested cuts as a prover of one step."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from heatnet_ca.arrays import Floats
from heatnet_ca.bounds.kernels.machine_code import MachineCode, compiled
from heatnet_ca.bounds.nested_cuts.cells import example_arguments
from heatnet_ca.bounds.nested_cuts.compiled.tasks import run_task
from heatnet_ca.bounds.nested_cuts.model.guess import Guess, gather, state_on_core
from heatnet_ca.bounds.nested_cuts.model.limits import Limits
from heatnet_ca.bounds.nested_cuts.model.physics import Physics
from heatnet_ca.bounds.nested_cuts.model.sites import Sites, require_modelled
from heatnet_ca.bounds.nested_cuts.model.tree import Tree
from heatnet_ca.bounds.nested_cuts.search import Search
from heatnet_ca.bounds.reductions import reduce_circuit
from heatnet_ca.bounds.reductions.ranges import pump_price
from heatnet_ca.bounds.scope import NESTED_CUTS, NotApplicableError
from heatnet_ca.local import LocalSearch
from heatnet_ca.model.physics import head_pa
from heatnet_ca.model.scale import Scale
from heatnet_ca.runtime.incumbent import Incumbent
from heatnet_ca.runtime.job import BoundingJob
from heatnet_ca.runtime.techniques import Techniques
from heatnet_ca.solving.compiled import CompiledProof, Patience
from heatnet_ca.solving.local_share import Shares
from milp_bounds.lp.work import SECOND

# In the units of `milp_bounds.lp.work`: one call of a kernel, and one unit of the effort that the kernels
# count.
WORK_PER_TASK, WORK_PER_EFFORT = 80, 0.022
SUGGESTION_SPACING = 1.05  # the next suggestion waits until the work has grown by this factor
# The bound rises in steps, as cells are split. But on a small core with loops, tightening may close the gap.
PATIENT, IMPATIENT, FEW_SITES = Patience(8 * SECOND, 0.92), Patience(2 * SECOND, 0.7), 20


class _Paused(Exception):
    pass


class NestedCutProof(CompiledProof):
    name, title = "nested-cuts", NESTED_CUTS.method
    shares = Shares(search=0.08, polish=0.25)  # its suggestions beat the local search's own moves

    def __init__(self, incumbent: Incumbent, techniques: Techniques) -> None:
        super().__init__(incumbent)
        require_modelled(incumbent.circuit)
        if incumbent.cost == np.inf:
            raise NotApplicableError("it needs an operating point to start from")
        self.scale = scale = Scale.of(incumbent.circuit, incumbent.cost_scale)
        cutoff = self.job().cost / scale.cost_per_h
        self.reduced = reduce_circuit(scale.similar(incumbent.circuit), cutoff, techniques, incumbent.clock)
        self.sites = sites = Sites(self.reduced.core, cutoff, scale.still_flow)
        self.cost_unit = scale.cost_per_h * sites.cost_unit
        limits, tree = Limits(sites), Tree.of(sites)
        self.patience = IMPATIENT if tree.loops and len(tree.nodes) <= FEW_SITES else PATIENT
        self.code = MachineCode({run_task: example_arguments()})
        self.search = Search(Physics(limits, tree), compiled(run_task))
        self.search.friction_cost = _friction_cost_per_h(incumbent) / self.cost_unit
        self._effort, self._suggest_at = 0, 0.0
        self._polished_at: dict[bytes, int] = {}  # the effort so far, by the directions that were polished

    def advance(self, job: BoundingJob, workers: int, pause: Callable[[], bool]) -> None:
        search = self.search

        def before_task() -> None:
            effort, self._effort = search.work.effort - self._effort, search.work.effort
            job.spend(WORK_PER_TASK + WORK_PER_EFFORT * effort)
            if job.remaining_s <= 0 or pause():
                raise _Paused

        search.before_task = before_task
        with suppress(_Paused):
            search.start()
            job.prove(search.bound)
            while search.bound < job.target and not search.ended:
                search.iterate(job.cost)
                job.prove(search.bound)
                job.count("nested_iterations")
                if self._effort >= self._suggest_at:
                    self._suggest(job)

    def polish(self, search: LocalSearch, suggestion: Floats) -> bool:
        self._polished_at[self._directions(suggestion)] = self._effort
        return search.polish(self.scale.restored(self.reduced.expand(state_on_core(self.sites, suggestion))))

    def _suggest(self, job: BoundingJob) -> None:
        """The same directions are suggested again at ever longer intervals, since their values get better."""
        self._suggest_at = SUGGESTION_SPACING * self._effort
        solutions = list(self.search.likeliest_points())
        if len(solutions) == len(self.search.nodes):
            vector = gather(self.sites, solutions)
            if self._effort >= 2 * self._polished_at.get(self._directions(vector), 0):
                job.suggest(vector)

    def _directions(self, suggestion: Floats) -> bytes:
        return np.sign(Guess.of(self.sites, suggestion).flow).astype(np.int8).tobytes()


def _friction_cost_per_h(incumbent: Incumbent) -> float:
    """Roughly what the best point pays for pumping, beyond the consumers' least pressure differences."""
    circuit, state = incumbent.circuit, incumbent.best
    if state is None:
        return 0.0
    pumped = state.supplier_flow_kg_s @ head_pa(circuit.suppliers, state.pressure_pa)
    needed = state.consumer_flow_kg_s @ circuit.consumers.min_dp_pa
    return float((pumped - needed) * np.abs(pump_price(circuit, circuit.suppliers)).mean())
