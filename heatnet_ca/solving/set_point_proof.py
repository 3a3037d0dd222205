"""The set-point search as a prover of one step."""

from collections.abc import Callable

from heatnet_ca.arrays import Floats
from heatnet_ca.bounds.lifted import KnownRanges
from heatnet_ca.bounds.reductions import reduce_circuit
from heatnet_ca.bounds.scope import SET_POINTS, NotApplicableError
from heatnet_ca.bounds.set_points.layout import lay_out
from heatnet_ca.bounds.set_points.ranges import directions, known_ranges, state_on_core
from heatnet_ca.bounds.set_points.search import SetPointSearch
from heatnet_ca.local import LocalSearch
from heatnet_ca.runtime.incumbent import Incumbent
from heatnet_ca.runtime.job import BoundingJob
from heatnet_ca.runtime.techniques import Techniques
from heatnet_ca.solving.compiled import CompiledProof


class SetPointProof(CompiledProof):
    name, title = "set-points", SET_POINTS.method

    def __init__(self, incumbent: Incumbent, techniques: Techniques) -> None:
        super().__init__(incumbent)
        if unknown := SET_POINTS.unknown(incumbent.circuit):
            raise NotApplicableError(f"it cannot model {', '.join(unknown)}")
        cutoff = self.job().cost
        self.reduced = reduce_circuit(incumbent.circuit, cutoff, techniques, incumbent.clock)
        self.search = SetPointSearch(lay_out(self.reduced.core, cutoff), incumbent.cost_scale)
        self.code = self.search.machine_code()

    def advance(self, job: BoundingJob, workers: int, pause: Callable[[], bool]) -> None:
        self.search.run(job, workers, pause)

    def polish(self, search: LocalSearch, suggestion: Floats) -> bool:
        return search.polish(self.reduced.expand(state_on_core(self.search.layout, suggestion)))

    def known_ranges(self) -> KnownRanges | None:
        hull = self.search.hull()
        return None if hull is None or not self.search.boxes else known_ranges(self.search.layout, hull)

    def directions(self) -> dict[int, int]:
        known = self.known_ranges()
        return {} if known is None else directions(known) | self.reduced.directions()
