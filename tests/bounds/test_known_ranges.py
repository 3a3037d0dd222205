"""Ranges from another method narrow the lifted problem, and lose no point that lies within them."""

import math
from dataclasses import replace

import numpy as np
import pytest

import instances
from heatnet_ca.bounds.lifted import Formulation, KnownRanges
from heatnet_ca.bounds.reductions import reduce_circuit
from heatnet_ca.model.circuit import build_circuit
from heatnet_ca.model.state import State
from heatnet_ca.runtime.clock import Clock
from heatnet_ca.runtime.incumbent import Incumbent
from heatnet_ca.runtime.techniques import ALL_TECHNIQUES
from heatnet_ca.solving.proof import Proof
from heatnet_ca.solving.step import find_point
from milp_bounds.lp.region import Region
from tests.bounds.test_lifting import assert_holds, feasible
from tests.bounds.test_proofs import reference, ring
from tests.support.random_networks import rescaled


def hull(states, share=0.0):
    def end(extreme, sign):
        ends = {name: extreme([vars(state)[name] for state in states], axis=0) for name in vars(states[0])}
        return State(**{name: value + sign * share * np.abs(value) for name, value in ends.items()})

    return KnownRanges(end(np.min, -1), end(np.max, 1))


@pytest.mark.parametrize("count", [1, 3])
def test_every_point_within_the_ranges_lifts(count):
    for circuit, states in feasible(range(7)):
        reduced = reduce_circuit(circuit, math.inf, ALL_TECHNIQUES, Clock())
        formulation = Formulation(reduced, ALL_TECHNIQUES, known=hull(states[-count:]))
        for state in states[-count:]:
            assert_holds(Region.root_of(formulation.problem), formulation.lift(state))


def test_narrow_ranges_raise_the_first_bound_and_fix_the_directions_in_any_units():
    def first_gap(share):
        incumbent = Incumbent(circuit, Clock())
        incumbent.offer(best)
        Proof(incumbent, ALL_TECHNIQUES, share and hull([best], share))
        assert not incumbent.notes
        return 1 - incumbent.bound / incumbent.cost, incumbent.fixed_directions

    circuit = build_circuit(rescaled(instances.generate(7, 2, 1), flows=100))
    best = find_point(Incumbent(circuit, Clock()), seed=0).incumbent.best
    (wide, few), (narrow, every) = first_gap(None), first_gap(1e-3)
    assert narrow < wide / 10
    assert len(few) < len(every) == len(circuit.pipes)


def test_ranges_that_lose_the_incumbent_are_dropped_in_the_end():
    incumbent = Incumbent(build_circuit(ring()), Clock(60), gap=1e-2)
    search, techniques = find_point(incumbent, 0, reference().state), ALL_TECHNIQUES
    known = KnownRanges.unlimited(incumbent.circuit)
    wrong = replace(known, high=replace(known.high, supplier_heat_kw=np.array([1.0])))
    while not incumbent.finished:
        proof = Proof(incumbent, techniques, wrong)
        proof.close_gap(search, 1)
        techniques = proof.next_techniques()
    assert (incumbent.status, "discarded" in incumbent.notes[0]) == ("optimal", True)
