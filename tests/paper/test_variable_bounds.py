"""The bounds on the appendix model's variables: finite where the data allow, and true of every optimum."""

from dataclasses import replace

import numpy as np
import pyscipopt as scip
import pytest

import instances
from heatnet_ca.model import physics
from heatnet_ca.model.circuit import build_circuit
from heatnet_ca.paper.appendix import AppendixModel
from heatnet_ca.paper.intervals import Interval
from heatnet_ca.paper.pressure_bounds import MARGIN_PA, pressure_bounds
from heatnet_ca.paper.ranges import find_ranges
from tests.bounds.test_lifting import feasible

LINE = instances.example("figure-line")


@pytest.mark.parametrize("law", ["linear", "exponential"])
@pytest.mark.parametrize("shape", [(10, 1, 0), (10, 2, 2)])
def test_every_variable_has_finite_bounds_on_the_papers_networks(shape, law):
    model = scip.Model()
    AppendixModel(model, build_circuit(instances.generate(*shape, heat_loss=law)))
    sizes = {v.name: max(-v.getLbOriginal(), v.getUbOriginal()) for v in model.getVars()}
    assert [name for name, size in sizes.items() if model.isInfinity(size)] == []


def test_the_bounds_hold_at_local_optima():
    for circuit, states in feasible(range(7)):
        ranges = find_ranges(circuit)
        for state in states:
            assert np.all(state.excess_k <= ranges.max_excess_k + 1e-5)
            for name in ("pipe_flow_kg_s", "consumer_flow_kg_s", "supplier_flow_kg_s", "tank_flow_kg_s"):
                (low, high), flow = getattr(ranges, name), getattr(state, name)
                assert np.all((low - 1e-5 <= flow) & (flow <= high + 1e-5)), name
            (low, high), above_pa = (
                ranges.pressure_pa,
                state.pressure_pa - physics.static_pressure_pa(circuit),
            )
            assert np.all((low <= above_pa) & (above_pa <= high))


def test_a_pipe_of_a_tree_carries_at_least_what_the_consumers_behind_it_draw():
    low, _ = find_ranges(build_circuit(LINE)).pipe_flow_kg_s
    assert low == pytest.approx(np.array([200, 80, 200, 80]) / 4.184 / (150 - 40), rel=1e-5)


@pytest.mark.parametrize("side", ["supply", "return"])
def test_fixed_flows_give_the_pressures_of_the_least_head(side):
    circuit = build_circuit(LINE)
    circuit = replace(circuit, reference_point=circuit.points.side.index(side))
    flow = np.array([20.0, 10, 20, 10])
    fall = np.cumsum([0, *(circuit.pipes.resistance * flow**2)[:2]])
    expected = np.concatenate([-fall, fall - 2 * fall[-1] - 1e4])
    expected -= expected[circuit.reference_point]
    low, high = pressure_bounds(circuit, (flow, flow))
    assert np.all((low <= expected) & (expected <= high))
    assert np.all(high - low <= 3 * fall[-1] + 2 * MARGIN_PA)


def test_a_pump_that_is_paid_to_run_may_reach_its_largest_head():
    circuit = build_circuit(LINE.with_element("suppliers", "v1", power_price_per_kwh=-1, max_dp_pa=9e6))
    low, _ = find_ranges(circuit).pressure_pa
    assert -np.inf < low[circuit.suppliers.cold[0]] <= -9e6


def test_intervals_cope_with_zero_and_infinity():
    assert Interval(0, 2) * Interval(1, np.inf) == Interval(0, np.inf)
    assert Interval(2, np.inf).inverse() == Interval(0, 0.5)
    assert Interval(-1, 1).inverse() == Interval()
