from dataclasses import fields, replace

import casadi as ca
import numpy as np
import pytest

import heatnet_ca
from heatnet_ca.local import single_start
from heatnet_ca.model.circuit import build_circuit
from heatnet_ca.model.state import State
from heatnet_ca.model.symbolic import symbolic_model
from heatnet_ca.model.verify import cost_per_h, violations
from tests.support.random_networks import random_network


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
