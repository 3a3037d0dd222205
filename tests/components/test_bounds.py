"""The bounds hold with every part, and close the gap."""

from collections import Counter
from itertools import product

import numpy as np
import pytest

import multiperiod
from heatnet_ca import solve
from heatnet_ca.bounds.scope import NotApplicableError
from heatnet_ca.model.verify import cost_per_h
from tests.components.networks import BOILER, CHIPS, OPTIMA, network, town
from tests.soak import blind_faults
from tests.support.descent import follow
from tests.support.points import operating_points, random_circuit
from tests.support.proofs import METHODS
from tests.support.random_parts import PARTS


@pytest.mark.parametrize("prover", [None, "tightening"])
@pytest.mark.parametrize("name", OPTIMA)
def test_each_known_optimum_is_proven(name, prover):
    case, cost = OPTIMA[name]
    result = solve(case, prover=prover, time_limit=None)
    assert (result.status, result.cost) == ("optimal", pytest.approx(cost, rel=1e-4))
    assert "refuted_bounds" not in result.statistics


@pytest.mark.parametrize("part", PARTS)
def test_the_set_point_search_loses_no_checked_point(part):
    for seed in range(10):
        circuit = random_circuit(seed, parts=[part])
        states = sorted(operating_points(circuit, variants=1), key=lambda state: cost_per_h(circuit, state))
        try:
            faults = [follow(circuit, state) for state in states[:1] + states[-1:]]
        except NotApplicableError:
            continue
        if faults:
            assert faults == [None, None]
            return
    pytest.fail("no network had a point to follow")


@pytest.mark.parametrize(("seed", "part"), list(enumerate(PARTS)))
def test_no_blind_bound_lies_above_the_best_point(seed, part):
    methods, tally = {name: METHODS[name] for name in ("set-points", "scip")}, Counter()
    while not tally["bounded"]:
        assert not list(blind_faults(seed, tally, methods, effort=0.3, parts=[part]))
        seed += len(PARTS)


@pytest.mark.parametrize(("start_cost", "initially_on"), [(2, False), (20, False), (20, True), (60, False)])
def test_the_schedule_with_starts_is_the_best_of_all_patterns(start_cost, initially_on):
    demands_kw = [450, 350, 200, 400]

    def step_cost(demand_kw, runs):
        result = solve(network(consumers=town(demand_kw), suppliers=[BOILER, CHIPS][: 1 + runs]), "local")
        runs_too = not runs or result.values["suppliers"]["heat_kw"][0, 1] > 1
        return result.cost if runs_too else np.inf

    costs = [[step_cost(demand_kw, runs) for runs in (0, 1)] for demand_kw in demands_kw]
    best = min(
        sum(own[runs] for own, runs in zip(costs, pattern, strict=True))
        + start_cost * (np.diff([int(initially_on), *pattern]) > 0).sum()
        for pattern in product((0, 1), repeat=len(costs))
    )
    chips = CHIPS | {"start_cost": start_cost, "initially_on": initially_on}
    result = multiperiod.solve(
        network(consumers=town(demands_kw), suppliers=[BOILER, chips], steps_h=[1] * 4), time_limit=None
    )
    assert (result.status, result.cost) == ("optimal", pytest.approx(best, rel=1e-4))
    assert "refuted_bounds" not in result.statistics


def test_the_milp_proves_nothing_with_components_and_says_so():
    result = solve(OPTIMA["throttle"][0], prover="milp", gap=1e-6)
    assert "milp" not in {entry.stage for entry in result.history}
    (note,) = (note for note in result.notes if note.startswith("The MILP was left out"))
    assert "valve" in note
