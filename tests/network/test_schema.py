import copy
import pickle

import numpy as np
import pytest
from pydantic import ValidationError

from heatnet_ca import Consumer, InputError, Network, Pipe
from heatnet_ca.network.plausibility import doubts
from tests.support.village import village


def changed(table, **fields):
    document = village(
        settings={}, storages=[{"id": "t", "node": "works", "capacity_kwh": 9, "max_temp_c": 90}]
    )
    (document[table] if table == "settings" else document[table][0]).update(fields)
    return document


@pytest.mark.parametrize(
    ("table", "fields", "words"),
    [
        ("pipes", {"diameter_m": 54.5}, "pipe 'main': diameter_m is 54.5.*in mm"),
        ("pipes", {"length_m": -1}, "length_m is -1: it must be at least 0"),
        ("pipes", {"length_m": None}, "length_m is missing"),
        ("pipes", {"length_m": float("nan")}, "length_m is nan: give a number"),
        ("pipes", {"length_m": True}, "length_m is True"),
        ("pipes", {"length_m": [1, 2]}, "cannot change from step to step"),
        ("pipes", {"to": "07"}, "to is '07', which is no node: did you mean '007'"),
        ("pipes", {"to": "works"}, "from and to are both"),
        ("pipes", {"id": "spur"}, "'spur': this id is used 2 times"),
        ("pipes", {"side": "return"}, "consumer 'inn': no supply pipes"),
        ("pipes", {"side": "supply"}, "consumer 'inn': no return pipes"),
        ("pipes", {"side": "left"}, "must be 'both' or"),
        ("pipes", {"roughness_m": 0}, "roughness_m is 0"),
        ("nodes", {"min_pressure_pa": 9e5, "max_pressure_pa": 1e5}, "above max_pressure_pa"),
        ("consumers", {"id": None}, "consumers, entry 1: .*id is missing"),
        ("consumers", {"id": "a\nb"}, "line break"),
        ("consumers", {"demand_kw": [1, 2]}, "has 2 values, but steps_h is missing"),
        (
            "suppliers",
            {"max_heat_kwh": 5},
            "unknown field 'max_heat_kwh': convert it .* name it 'max_heat_kw'",
        ),
        ("suppliers", {"pump_efficiency": 80}, "per cent"),
        ("storages", {"initial_kwh": 10}, "initial_kwh is 10, above capacity_kwh"),
        ("settings", {"ambient_temp_c": 283.15}, "kelvin"),
        ("settings", {"heat_capacity_kj_per_kg_k": 4184}, "Divide by 1000"),
    ],
)
def test_a_fault_names_element_field_and_remedy(table, fields, words):
    with pytest.raises(InputError, match=words):
        Network.from_dict(changed(table, **fields))


def test_all_faults_come_at_once():
    document = changed("pipes", diameter_m=80, to="nowhere")
    document["suppliers"][0]["max_temp"] = 90
    document["consumers"][1]["id"] = "inn"
    with pytest.raises(InputError) as caught:
        Network.from_dict(document)
    assert len(caught.value.problems) == 4
    assert pickle.loads(pickle.dumps(caught.value)).problems == caught.value.problems


@pytest.mark.parametrize(
    ("table", "fields", "words"),
    [
        ("consumers", {"min_dp_pa": 0.5}, "in bar"),
        ("consumers", {"demand_kw": 120_500}, "in W"),
        ("pipes", {"heat_loss_w_per_m_k": 18}, "in W/m"),
        ("pipes", {"length_m": 1_250_000}, "in mm"),
    ],
)
def test_a_likely_slip_of_units_draws_a_warning(table, fields, words):
    assert not doubts(Network(**changed(table)))
    (doubt,) = doubts(Network(**changed(table, **fields)))
    assert words in doubt


def test_a_network_is_changed_only_by_copy():
    document = village()
    network = Network.from_dict(document)
    other = network.with_element("consumers", "inn", demand_kw=1)
    assert (network.consumers[0].demand_kw, other.consumers[0].demand_kw) == (120.5, 1)
    assert document == village() == network.to_dict()
    assert pickle.loads(pickle.dumps(network)) == copy.deepcopy(network) == network
    with pytest.raises(ValidationError, match="frozen"):
        network.name = "other"
    with pytest.raises(InputError, match="did you mean 'inn'"):
        network.with_element("consumers", "in", demand_kw=1)
    with pytest.raises(InputError, match="no node"):
        network.with_element("consumers", "inn", node="elsewhere")


def test_elements_are_built_from_numbers_and_arrays():
    pipe = Pipe(id=1, from_node=2.0, to_node=np.int64(3), length_m=0, diameter_m=0.1, heat_loss_w_per_m_k=0)
    assert (pipe.id, pipe.from_node, pipe.to_dict()["to"]) == ("1", "2", "3")
    consumer = Consumer(id="c", node="n", demand_kw=np.arange(24))
    assert repr(consumer) == "Consumer(id='c', node='n', demand_kw=<24 values, 0 to 23>)"


def test_one_step_of_many():
    network = Network(**village(steps_h=[1, 0.5], start="2025-01-01T00:00"))
    later = network.with_element("consumers", "inn", demand_kw=[1, 2]).at_step(1)
    assert (later.consumers[0].demand_kw, later.steps_h, later.start) == (2, (0.5,), "2025-01-01T01:00:00")
    assert repr(network) == "<Network 'village': 3 nodes, 2 pipes, 2 consumers, 1 supplier, 2 steps>"
