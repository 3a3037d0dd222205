"""The methods that prove a bound, and the order in which a step meets them."""

from __future__ import annotations

import importlib
from collections.abc import Sequence
from typing import Literal, get_args

from heatnet_ca.bounds.scope import NotApplicableError
from heatnet_ca.local import LocalSearch
from heatnet_ca.model.circuit import Circuit
from heatnet_ca.runtime.techniques import Techniques
from heatnet_ca.solving.compiled import CompiledProof

Prover = Literal["set-points", "nested-cuts", "tightening", "milp", "scip"]
PROVERS: tuple[Prover, ...] = get_args(Prover)

# Those with kernels of their own, as module and class. They are imported on demand, since numba loads slowly.
# The others work on the lifted problem.
COMPILED = {
    "set-points": ("set_point_proof", "SetPointProof"),
    "nested-cuts": ("nested_cut_proof", "NestedCutProof"),
}
MOST_STATIONS = 6  # for the set-point search, whose work grows exponentially with them
FEWEST_STATIONS = 4  # for the nested cuts, which are slow to close the last of a gap


def provers_for(circuit: Circuit) -> list[Prover]:
    """The choice depends on the network's structure alone."""
    stations = len(set(circuit.of_sources("hot").tolist()))
    unsuited = {"set-points": stations > MOST_STATIONS, "nested-cuts": stations < FEWEST_STATIONS}
    return [name for name in PROVERS if not unsuited.get(name)]


def prove(search: LocalSearch, provers: Sequence[Prover], workers: int, techniques: Techniques) -> None:
    """Each compiled prover leads until it stalls, and then goes on beside those on the lifted problem."""
    incumbent, alone = search.incumbent, len(provers) == 1
    started: list[CompiledProof] = []
    for name in provers:
        if name in COMPILED and not incumbent.finished and (proof := _start(name, search, techniques)):
            started.append(proof)
            if proof.wait_for_compiler(alone=alone):
                proof.lead(search, workers, alone=alone)
    lifted = [name for name in provers if name not in COMPILED]
    untried = techniques if lifted else None
    while untried is not None and not incumbent.finished:
        from heatnet_ca.solving.proof import Proof

        sound = [proof for proof in started if not proof.refuted]
        # Ranges are left out of a repeated proof, as they may be what went wrong.
        ranges = (proof.known_ranges() for proof in sound if untried is techniques)
        lifted_proof = Proof(incumbent, untried, next(filter(None, ranges), None))
        lifted_proof.close_gap(search, workers, lifted, [proof for proof in sound if not proof.ended])
        untried = lifted_proof.next_techniques()


def _start(name: Prover, search: LocalSearch, techniques: Techniques) -> CompiledProof | None:
    module, kind = COMPILED[name]
    proof_type = getattr(importlib.import_module(f"{__package__}.{module}"), kind)
    try:
        return proof_type(search.incumbent, techniques)
    except NotApplicableError as reason:
        search.incumbent.notes.append(f"{proof_type.title.capitalize()} was left out: {reason}.")
        return None
