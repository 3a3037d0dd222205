"""A new limit on a supplier is one field and one line. Here both are added from outside."""

import math
from dataclasses import dataclass, replace
from typing import Annotated

import pytest

import multiperiod
from heatnet_ca import InputError, Network, Supplier, bound, simulate, solve
from heatnet_ca.bounds.scope import BOUNDS
from heatnet_ca.diagnosis import binding_limits
from heatnet_ca.model import circuit as circuits
from heatnet_ca.model.circuit import Floats, Suppliers, build_circuit
from heatnet_ca.model.limits import at_least, at_most
from heatnet_ca.model.scale import Scale
from heatnet_ca.model.scope import REFERENCE_SIDE, basic_arrays
from heatnet_ca.model.verify import violations
from heatnet_ca.results import states_of
from multiperiod.model.digest import CircuitDigests


@dataclass(frozen=True, eq=False)
class LimitedSuppliers(Suppliers):
    largest_flow_kg_s: Annotated[Floats, at_most("flow_kg_s")]
    coolest_excess_k: Annotated[Floats, at_least("outlet_excess_k", "running")]
    largest_pump_kw: Annotated[Floats, at_most("pump_kw")]


NETWORK = Network(
    nodes=[{"id": "plant"}, {"id": "town"}],
    pipes=[
        {
            "id": "p",
            "from": "plant",
            "to": "town",
            "length_m": 900,
            "diameter_m": 0.1,
            "heat_loss_w_per_m_k": 0.4,
        }
    ],
    consumers=[{"id": "homes", "node": "town", "demand_kw": 400}],
    suppliers=[{"id": "boiler", "node": "plant", "max_temp_c": 95, "set_temp_c": 60}],
)
# field, value, and the result's column that it limits
LIMITS = [("largest_flow_kg_s", 2.0, "flow_kg_s"), ("coolest_temp_c", 90.0, "outlet_temp_c")]
LIMITS += [("largest_pump_kw", 0.06, "pump_kw")]


@pytest.fixture
def set_limit(monkeypatch):
    """Gives suppliers the three new fields, all unset, and returns a function that sets one."""

    def set_limit(field, value):
        monkeypatch.setattr(Supplier, field, value, raising=False)

    tables = [LimitedSuppliers if table is Suppliers else table for table in circuits.TABLES]
    monkeypatch.setattr(circuits, "TABLES", tables)
    for field, _, _ in LIMITS:
        set_limit(field, None)
    return set_limit


@pytest.mark.parametrize(("field", "value", "column"), LIMITS)
def test_a_new_limit_on_a_supplier(set_limit, field, value, column):
    free = solve(NETWORK, "local")
    set_limit(field, value)
    (broken,) = violations(build_circuit(NETWORK), *states_of(free))
    assert broken.startswith(f"supplier 'boiler', {field}:")
    limited = solve(NETWORK, "local")
    assert limited.values["suppliers"][column].item() == pytest.approx(value, rel=1e-4)
    assert limited.cost > free.cost
    assert field in [limit.field for limit in binding_limits(limited)]
    assert any(field in note for note in simulate(NETWORK).notes)


@pytest.mark.parametrize(("field", "value"), [("largest_flow_kg_s", 1.0), ("coolest_temp_c", 100.0)])
def test_the_diagnosis_names_a_new_limit(set_limit, field, value):
    set_limit(field, value)
    assert any(f"has a {field} of" in note for note in solve(NETWORK, "local").notes)


def test_a_new_limit_is_scaled(set_limit):
    set_limit("largest_flow_kg_s", 2.0)
    assert Scale(flow_kg_s=4).similar(build_circuit(NETWORK)).suppliers.largest_flow_kg_s == [0.5]


def test_a_new_limit_renames_a_step_in_checkpoints_only_where_it_is_set(request):
    before = CircuitDigests().of(build_circuit(NETWORK))
    set_limit, names = request.getfixturevalue("set_limit"), {before}
    assert CircuitDigests().of(build_circuit(NETWORK)) == before
    for field in ("largest_flow_kg_s", "largest_pump_kw"):
        set_limit(field, 2.0)
        names.add(CircuitDigests().of(build_circuit(NETWORK)))
        set_limit(field, None)
    assert len(names) == 3


def test_a_method_says_so_if_it_does_not_know_a_limit(set_limit):
    day = NETWORK.replace(steps_h=[1, 1])
    assert not BOUNDS.unknown(build_circuit(day))
    set_limit("largest_flow_kg_s", 2.0)
    result = multiperiod.solve(day)
    assert (result.status, result.lower_bound) == ("feasible", None)
    assert any("cannot model the largest_flow_kg_s of supplier 'boiler'" in note for note in result.notes)
    with pytest.raises(InputError, match="cannot model the largest_flow_kg_s of supplier 'boiler'"):
        multiperiod.solve(day, strategy="two-stage")


def test_a_method_says_so_if_it_does_not_know_a_component():
    class Pumps(circuits.Consumers):
        name, kind = "pumps", "pump"

    circuit = build_circuit(NETWORK)
    assert BOUNDS.unknown(replace(circuit, consumers=Pumps(**vars(circuit.consumers)))) == ["pump 'homes'"]


def test_the_bounds_name_only_arrays_that_exist():
    tables = build_circuit(NETWORK).tables
    further = {f"{t.name}.{array}" for t in tables for array in vars(t) if array not in basic_arrays(t)}
    assert further | {REFERENCE_SIDE} >= set(BOUNDS.knows)


def test_one_step_gets_no_bound_from_a_method_that_does_not_know_a_limit(set_limit, caplog):
    set_limit("largest_flow_kg_s", 2.0)
    result = solve(NETWORK)
    assert (result.status, result.lower_bound, bound(NETWORK)) == ("feasible", None, -math.inf)
    assert "cannot model the largest_flow_kg_s" in result.notes[-1]
    assert "cannot model the largest_flow_kg_s" in caplog.text
