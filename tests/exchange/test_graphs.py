import networkx
import pytest

from instances.exchange import from_networkx, to_networkx
from tests.support.random_networks import random_network


@pytest.mark.parametrize("seed", range(10))
def test_a_graph_loses_nothing(seed):
    network = random_network(seed, steps=1 + seed % 2, storages=seed % 3)
    assert from_networkx(to_networkx(network)) == network


def test_a_plain_graph_with_short_attributes(caplog):
    graph = networkx.path_graph(3)
    graph.nodes[0].update(max_temp_c=90, pos=(5, 6))
    graph.nodes[2].update(demand_kw=50, colour="red")
    network = from_networkx(graph, values={"length_m": 100, "diameter_m": 0.05, "heat_loss_w_per_m_k": 0.2})
    assert (network.nodes[0].y_m, network.consumers[0].node, network.pipes[1].id) == (6, "2", "1-2")
    assert graph.nodes[0] == {"max_temp_c": 90, "pos": (5, 6)}
    assert "'colour' are no fields" in caplog.text
