import hashlib
import json

import networkx
import pytest

import instances
from heatnet_ca import InputError, simulate
from instances.cities import CITIES
from instances.exchange import to_networkx


def fingerprint(network):
    return hashlib.sha256(json.dumps(network.to_dict(), sort_keys=True).encode()).hexdigest()[:12]


def complaints(result):
    """The notes, but for the advice on friction, which smooth pipes get without breaking a limit."""
    return [note for note in result.notes if "with Colebrook's friction its pump head" not in note]


def test_a_seed_gives_the_same_network_in_every_release():
    """Never update these: users cite networks by name and seed."""
    networks = [instances.generate(), instances.generate(1500, 10, 4, seed=3, load=0.5)]
    networks += map(instances.example, ("shape14-load30", "shape26-load95", "city-a-today", "city-b-future"))
    assert list(map(fingerprint, networks)) == [
        "08c37f0dbf19",
        "425e5d41a854",
        "8e712c927f5f",
        "2fd799276eec",
        "7a33a27a28a2",
        "a7b4e607ffb1",
    ]


@pytest.mark.parametrize("number", range(1, 27))
def test_each_shape_has_its_counts_and_an_operating_point(number):
    (network,) = instances.paper_set((0.3, 0.5, 0.75, 0.95)[number % 4], [number])
    graph = to_networkx(network)
    loops = len(graph.edges) - len(graph) + 1
    assert networkx.is_weakly_connected(graph)
    assert (len(graph), len(network.suppliers), loops) == instances.named.SHAPES[number - 1]
    witness = simulate(network)
    assert (witness.status, complaints(witness)) == ("simulated", [])


def test_loads_differ_in_nothing_but_the_demand():
    low, *_, high = instances.paper_set(shapes=[15])
    assert (low.nodes, low.pipes) == (high.nodes, high.pipes)
    assert low.consumers[0].demand_kw / high.consumers[0].demand_kw == pytest.approx(0.3 / 0.95, rel=1e-3)


@pytest.mark.parametrize("name", CITIES)
def test_cities_have_the_counts_of_the_paper(name):
    network, city = instances.example(name), CITIES[name]
    assert (len(network.suppliers), len(network.consumers)) == (city.suppliers, city.consumers)
    assert sum(consumer.demand_kw for consumer in network.consumers) == pytest.approx(city.demand_kw)
    assert network.meta["synthetic"]
    assert complaints(simulate(network)) == []


@pytest.mark.parametrize("name", instances.EXAMPLES)
def test_examples_carry_their_name(name):
    assert instances.example(name).name == name


@pytest.mark.parametrize(
    ("recipe", "words"),
    [
        ({"sites": 1}, "sites is 1"),
        ({"sites": 5, "suppliers": 5}, "at most 4"),
        ({"load": 75}, "load is 75"),
        ({"sites": 3, "loops": 5}, "fewer loops"),
    ],
)
def test_an_impossible_recipe_is_refused(recipe, words):
    with pytest.raises(InputError, match=words):
        instances.generate(**recipe)
