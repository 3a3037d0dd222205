from dataclasses import replace

import numpy as np
import pytest

from heatnet_ca import Network
from heatnet_ca.diagnosis import explain_failure
from heatnet_ca.model.circuit import build_circuit
from heatnet_ca.model.verify import violations
from heatnet_ca.runtime.clock import Clock
from heatnet_ca.solving.step import solve_step
from tests.support.village import village


def step(charge_temp_c, **tank_data):
    """Stored heat is worth twice the plant's, so the tank wants to charge. The plant reaches 95 °C."""
    tank = {"id": "tank", "node": "works", "capacity_kwh": 300, "max_temp_c": 85}
    network = Network(**village(storages=[tank | {"charge_temp_c": charge_temp_c}]))
    circuit = build_circuit(network)
    data = {name: np.array([value]) for name, value in ({"heat_price_per_kwh": 2.0} | tank_data).items()}
    return network, replace(circuit, tanks=replace(circuit.tanks, **data))


def test_a_tank_is_charged_with_water_that_is_hot_enough_and_the_bound_knows_it():
    free, held = (solve_step(step(temp_c)[1], Clock()) for temp_c in (None, 94))
    _, circuit = step(94)
    assert held.status == "optimal"
    assert held.state.tank_heat_kw == pytest.approx(-300)
    assert held.state.excess_k[circuit.tanks.hot] + circuit.ambient_temp_c == pytest.approx(94)
    assert held.lower_bound > free.cost
    (line,) = violations(circuit, free.state)
    assert line.startswith("storage 'tank', charge_temp_c")


def test_a_tank_that_no_plant_can_charge_takes_nothing():
    outcome = solve_step(step(99)[1], Clock())
    assert outcome.status == "optimal"
    assert outcome.state.tank_heat_kw >= 0


def test_the_charging_temperature_is_named_where_it_is_in_the_way():
    notes = explain_failure(*step(99, max_heat_kw=-50.0), Clock())
    assert any("'tank' has a charge_temp_c of 99 °C, and would need about 95" in note for note in notes)
