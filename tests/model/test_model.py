from dataclasses import fields, replace

import casadi as ca
import numpy as np
import pytest

import heatnet_ca
from heatnet_ca import Network
from heatnet_ca.local import single_start
from heatnet_ca.model.circuit import build_circuit
from heatnet_ca.model.state import State
from heatnet_ca.model.symbolic import symbolic_model
from heatnet_ca.model.verify import cost_per_h, violations
from tests.support.random_networks import random_network
from tests.support.village import village


@pytest.mark.parametrize("seed", [0, 1, 3, 4, 5, 6])
def test_symbols_and_numbers_agree(seed):
    model = symbolic_model(random_network(seed, storages=seed % 2))
    state = single_start(model.circuit)
    conditions = [*model.laws.values(), *model.limits.values()]
    worst = ca.mmax(ca.vertcat(*(condition.overshoot for condition in conditions)))
    evaluate = ca.Function("evaluate", [model.x], [model.cost_per_h, worst])
    cost, overshoot = map(float, evaluate(model.values(state)))
    assert cost == pytest.approx(cost_per_h(model.circuit, state))
    assert overshoot < 1e-3
    assert float(evaluate(model.values(replace(state, excess_k=state.excess_k + 1)))[1]) > 0.5


def test_a_step_that_does_not_exist_is_refused():
    with pytest.raises(heatnet_ca.InputError, match="no step 1"):
        symbolic_model(random_network(0), 1)


@pytest.mark.parametrize("name", [field.name for field in fields(State)])
@pytest.mark.parametrize("change", [0.01, np.nan])
def test_the_check_notices_any_changed_value(name, change):
    circuit = build_circuit(random_network(1, storages=1))
    state = single_start(circuit)
    assert not violations(circuit, state)
    for index in range(len(getattr(state, name))):
        values = getattr(state, name).copy()
        values[index] += change * (100 if name.endswith("kw") else 1)
        assert violations(circuit, replace(state, **{name: values}))


def test_the_check_refuses_a_flow_whose_heat_is_lost_in_rounding():
    network = Network.from_dict(
        village(storages=[{"id": "tank", "node": "works", "capacity_kwh": 100, "max_temp_c": 95}])
    )
    circuit, state = build_circuit(network), single_start(build_circuit(network.replace(storages=[])))
    idle = replace(state, tank_flow_kg_s=np.zeros(1), tank_heat_kw=np.zeros(1))
    assert not violations(circuit, idle)
    # With no demand, the plant's and the tank's water may circle at one temperature.
    circuit = replace(circuit, consumers=replace(circuit.consumers, demand_kw=np.zeros(2)))
    at_works = np.array(circuit.points.node) == "works"

    def circling(flow_kg_s):
        nothing = State(**{name: np.zeros_like(values) for name, values in vars(idle).items()})
        return replace(
            nothing,
            excess_k=60.0 * at_works,
            pressure_pa=np.full(len(at_works), circuit.reference_pressure_pa),
            supplier_flow_kg_s=np.array([flow_kg_s]),
            tank_flow_kg_s=np.array([-flow_kg_s]),
        )

    assert not violations(circuit, circling(10.0))
    assert "heat balance" in violations(circuit, circling(1e12))[0]


def test_the_check_refuses_a_wrong_split_between_pipes_that_lose_almost_no_pressure():
    lossless = {"from": "works", "to": "007", "diameter_m": 1.0, "heat_loss_w_per_m_k": 0, "length_m": 0.01}
    pipes = [{"id": "one", **lossless}, {"id": "two", **lossless}, village()["pipes"][1]]
    circuit = build_circuit(Network.from_dict(village(pipes=pipes)))
    state = single_start(circuit)
    assert not violations(circuit, state)
    shifted = state.pipe_flow_kg_s * [1.1, 0.9, 1, 1, 1, 1]
    assert "loop" in violations(circuit, replace(state, pipe_flow_kg_s=shifted))[0]
