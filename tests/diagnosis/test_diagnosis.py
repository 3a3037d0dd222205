import re

import pytest

from heatnet_ca import InputError, Network, solve
from heatnet_ca.diagnosis import (
    binding_limits,
    explain_failure,
    head_setters,
    missing_limits,
    require_bounded,
)
from heatnet_ca.local import single_start
from heatnet_ca.model.circuit import build_circuit
from heatnet_ca.runtime.clock import Clock


def pipe(id, start, end, length_m):
    return {
        "id": id,
        "from": start,
        "to": end,
        "length_m": length_m,
        "diameter_m": 0.06,
        "heat_loss_w_per_m_k": 0.25,
    }


FORK = Network(
    nodes=[{"id": id} for id in ("works", "cross", "baths", "mill")],
    pipes=[
        pipe("main", "works", "cross", 500),
        pipe("east", "cross", "baths", 300),
        pipe("west", "cross", "mill", 600),
    ],
    consumers=[{"id": id, "node": id, "demand_kw": 200, "min_supply_temp_c": 75} for id in ("baths", "mill")],
    suppliers=[{"id": "chp", "node": "works", "max_temp_c": 95, "heat_price_per_kwh": 0.05}],
)


def explained(network):
    return explain_failure(network, build_circuit(network), Clock())


@pytest.mark.parametrize(
    ("table", "id", "field", "value"),
    [
        ("suppliers", "chp", "max_heat_kw", 405),
        ("suppliers", "chp", "max_temp_c", 70),
        ("suppliers", "chp", "max_dp_pa", 3e4),
        ("pipes", "west", "max_flow_kg_s", 0.3),
        ("pipes", "west", "max_flow_kg_s", 0),
        ("consumers", "mill", "min_supply_temp_c", 99),
        ("nodes", "mill", "min_pressure_pa", 1.2e6),
        ("nodes", "baths", "max_pressure_pa", 5e5),
    ],
)
def test_the_limit_is_named_and_the_amount_is_just_enough(table, id, field, value):
    notes = explained(FORK.with_element(table, id, **{field: value}))
    pattern = rf"'{id}'[^;]* has a {field} of [^;]* would need about (-?[\d.]+)"
    (needed,) = (float(found[1]) for note in notes if (found := re.search(pattern, note)))

    def status(share):
        return solve(
            FORK.with_element(table, id, **{field: value + share * (needed - value)}), "local"
        ).status

    assert status(1.02) == "feasible"
    assert status(0.95) == "unknown"


def test_two_unrelated_limits_are_named_together():
    network = FORK.with_element("pipes", "west", max_flow_kg_s=0.2)
    (note,) = explained(network.with_element("suppliers", "chp", max_heat_kw=300))
    assert "max_flow_kg_s" in note
    assert "max_heat_kw" in note


def test_a_small_plant_is_named_where_no_temperature_is_asked_for():
    network = FORK.replace(
        consumers=[consumer.replace(min_supply_temp_c=None) for consumer in FORK.consumers]
    )
    assert (
        "'chp' has a max_heat_kw" in explained(network.with_element("suppliers", "chp", max_heat_kw=405))[0]
    )


def test_a_balanced_loop_under_the_linear_law():
    ring = FORK.with_element("pipes", "west", length_m=300)
    ring = ring.replace(
        pipes=[*ring.pipes, pipe("tie", "baths", "mill", 200)], settings={"heat_loss": "linear"}
    )
    (note,) = solve(ring, "local").notes
    assert "'tie'" in note
    assert "exponential" in note


def test_a_feasible_network_has_no_limit_to_blame():
    (note,) = explained(FORK)
    assert note.startswith("No limit")


def test_binding_limits_and_the_consumer_that_sets_the_head():
    cheap_power = solve(FORK.with_element("suppliers", "chp", power_price_per_kwh=0.01), "local")
    assert head_setters(cheap_power) == ["mill"]
    assert [str(limit) for limit in binding_limits(cheap_power)] == [
        "consumer 'mill' is at its min_dp_pa, 10000 Pa",
        "consumer 'mill' is at its min_supply_temp_c, 75 °C",
    ]
    dear_power = solve(FORK.with_element("suppliers", "chp", power_price_per_kwh=50), "local")
    assert ("chp", "max_temp_c") in [(limit.id, limit.field) for limit in binding_limits(dear_power)]


def test_a_paid_pump_needs_a_largest_head():
    paid = FORK.with_element("suppliers", "chp", power_price_per_kwh=-0.1)
    (line,) = missing_limits(paid)
    assert "'chp'" in line
    assert "max_dp_pa" in line
    state = single_start(build_circuit(FORK))
    with pytest.raises(InputError, match=r"unbounded.*max_dp_pa"):
        require_bounded(build_circuit(paid), state)
    for limited in (
        FORK,
        paid.with_element("suppliers", "chp", max_dp_pa=5e5),
        paid.with_element("nodes", "mill", min_pressure_pa=1e5),
    ):
        assert missing_limits(limited) == []
        require_bounded(build_circuit(limited), state)


def test_a_paid_pump_beside_a_consumer_needs_a_least_temperature():
    paid = FORK.with_element("suppliers", "chp", power_price_per_kwh=-0.1, max_dp_pa=5e5)
    (line,) = missing_limits(paid.with_element("consumers", "mill", node="works", min_supply_temp_c=None))
    assert "'mill'" in line
    assert "min_supply_temp_c" in line
