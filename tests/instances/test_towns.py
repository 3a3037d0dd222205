import networkx
import pytest

import instances
from heatnet_ca import InputError, simulate
from heatnet_ca.network.plausibility import doubts
from instances.exchange import to_networkx
from tests.instances.test_instances import complaints, fingerprint


def town(*counts, **recipe):
    return instances.generate(*counts, kind="town", **recipe)


def test_a_seed_gives_the_same_town_in_every_release():
    """Never update these: users cite networks by name and seed."""
    towns = [town(), town(300, 5, 6, load=0.05, seed=1), town(5000, 2, 20)]
    assert list(map(fingerprint, towns)) == ["257af02e7dcd", "076c6cfbb5df", "8f6f98d94f6c"]


@pytest.mark.parametrize(
    ("counts", "load"),
    [((2, 1, 0), 1), ((12, 5, 1), 0.01), ((120, 2, 3), 1), ((200, 9, 12), 0.5), ((300, 3, 5), 0.05)],
)
def test_a_town_has_its_counts_and_set_points_that_break_no_limit(counts, load):
    network = town(*counts, load=load, seed=counts[0])
    graph = to_networkx(network)
    assert networkx.is_weakly_connected(graph)
    assert (len(graph), len(network.suppliers), len(graph.edges) - len(graph) + 1) == counts
    assert (network.settings.heat_loss, doubts(network)) == ("exponential", [])
    witness = simulate(network)
    assert (witness.status, complaints(witness)) == ("simulated", [])


def test_the_demo_runs_both_plants_within_all_limits():
    today = simulate(instances.example("demo"))
    assert (today.status, complaints(today)) == ("simulated", [])
    assert (today.values["suppliers"]["heat_kw"] > 1000).all()


def test_houses_ask_for_less_only_where_a_trickle_cools_too_much():
    winter, summer = ({c.min_supply_temp_c for c in town(200, load=load).consumers} for load in (0.75, 0.03))
    assert winter == {60, 65}
    assert summer > {55, 60, 65}


def test_service_pipes_grow_with_their_load_and_the_boiler_is_dearest():
    network = town(300, 5, 4)
    bore_m = {pipe.to_node: pipe.diameter_m for pipe in network.pipes}
    bores_m = [bore_m[house.node] for house in sorted(network.consumers, key=lambda house: house.demand_kw)]
    assert bores_m == sorted(bores_m)
    assert len(set(bores_m)) >= 4
    boiler, *others = network.suppliers
    assert all(plant.heat_price_per_kwh < boiler.heat_price_per_kwh for plant in others)
    assert len({plant.max_temp_c for plant in network.suppliers}) == 5


@pytest.mark.parametrize(
    ("recipe", "words"),
    [
        ({"kind": "city"}, "choose paper or town"),
        ({"heat_loss": "linear"}, "exponential law only"),
        ({"sites": 10, "suppliers": 5}, "at most 4"),
        ({"sites": 10, "loops": 2}, "fewer loops"),
    ],
)
def test_an_impossible_town_is_refused(recipe, words):
    with pytest.raises(InputError, match=words):
        instances.generate(**{"kind": "town"} | recipe)
