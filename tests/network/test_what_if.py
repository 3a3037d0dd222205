import pickle

import numpy as np
import pandas as pd
import pytest

from heatnet_ca import InputError, Network
from heatnet_ca.output.plots import draw_network
from tests.support.village import village

VILLAGE = Network(**village())
DAY = VILLAGE.replace(steps_h=[1, 1]).with_element("consumers", "inn", demand_kw=[100, 200])


def demands(network):
    return [consumer.demand_kw for consumer in network.consumers]


def test_a_series_calculates_step_by_step():
    series = pickle.loads(pickle.dumps(DAY)).element("consumers", "inn").demand_kw
    assert series * 2 == 2 * series == series / 0.5 == (200, 400)
    assert (series - 50) * 0.5 + 1 == (26, 76)
    assert 300 - series == (200, 100)
    assert series * [1, 0] == (100, 0)
    assert list(np.float64(2) * series) == list(series * np.array([2, 2])) == [200, 400]
    assert series + series == (100, 200, 100, 200)
    assert DAY.steps_h * 2 == (1, 1, 1, 1)
    with pytest.raises(ValueError, match="2 values and the other 3"):
        series * [1, 2, 3]


def test_demand_is_scaled_in_a_copy():
    assert demands(DAY.with_demand_scaled(1.5)) == [(150, 300), 90]
    assert demands(DAY.with_demand_scaled(2, "farm")) == [(100, 200), 120]
    assert demands(DAY) == [(100, 200), 60]


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (5, [5, 5]),
        (lambda old: old + 1, [(101, 201), 61]),
        ({"farm": 7}, [(100, 200), 7]),
        (pd.Series({"farm": 7, "inn": 8}), [8, 7]),
        (pd.Series([7, 8]), [(7, 8), (7, 8)]),
        (pd.DataFrame({"farm": [1, 2]}), [(100, 200), (1, 2)]),
    ],
)
def test_the_ways_to_give_new_values(given, expected):
    assert demands(DAY.with_elements("consumers", demand_kw=given)) == expected


def test_a_function_sees_defaults_and_leaves_unset_limits():
    changed = VILLAGE.with_elements(
        "consumers", min_dp_pa=lambda pa: 2 * pa, min_supply_temp_c=lambda c: c + 1
    )
    assert [(c.min_dp_pa, c.min_supply_temp_c) for c in changed.consumers] == [(2e4, None), (1e5, None)]


def test_a_frame_with_times_brings_its_steps():
    frame = pd.DataFrame({"inn": [1, 2, 3]}, pd.date_range("2025-01-01", periods=3, freq="2h"))
    assert VILLAGE.with_elements("consumers", demand_kw=frame).hours == (2, 2, 2)


def test_tables_go_out_and_in_as_frames():
    frames = DAY.to_pandas()
    assert Network(**frames, name="village", steps_h=[1, 1]).to_dict() == DAY.to_dict() | {"storages": []}
    frames["consumers"]["demand_kw"] *= 2
    assert demands(DAY.replace(consumers=frames["consumers"].reset_index())) == [(200, 400), 120]


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: DAY.element("consumers", "fram"), "no consumer 'fram': did you mean 'farm'"),
        (lambda: DAY.element("plants", "boiler"), "unknown table 'plants'"),
        (lambda: DAY.with_elements("consumers", demand_kw={"in": 1}), "did you mean 'inn'"),
        (lambda: DAY.with_elements("consumers", demand_kwh=lambda kw: kw), "unknown field 'demand_kwh'"),
        (lambda: DAY.with_elements("consumers", demand_kw=-1), "(?s)consumer 'inn'.*consumer 'farm'"),
        (lambda: DAY.with_demand_scaled(-1), "give 0 or more"),
        (lambda: DAY.without_elements("nodes", ["007"]), "007"),
        (lambda: DAY.replace(nodes=pd.DataFrame({"x_m": [1, 2]})), "nodes has no ids"),
    ],
)
def test_a_slip_is_named(ask, message):
    with pytest.raises(InputError, match=message):
        ask()


def test_an_unsolved_network_is_drawn_by_diameter():
    pipes = draw_network(VILLAGE.with_element("pipes", "main", diameter_m=0.2)).axes[0].collections[0]
    main, spur = pipes.get_linewidths()
    assert main > 2 * spur
