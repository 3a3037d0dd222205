import random
from dataclasses import replace

import numpy as np
import pytest

import instances
from heatnet_ca import Network, load, solve
from heatnet_ca.local import LocalSearch, single_start
from heatnet_ca.local.merit import merit_order_kw
from heatnet_ca.model.circuit import build_circuit
from heatnet_ca.model.state import State
from heatnet_ca.model.verify import cost_per_h, violations
from heatnet_ca.runtime.clock import Clock
from heatnet_ca.runtime.incumbent import Incumbent
from tests.support.random_networks import random_network, rescaled
from tests.support.village import village


def searched(network):
    search = LocalSearch(Incumbent(build_circuit(network), Clock()))
    search.first_point()
    search.improve(Clock())
    return search.incumbent


def disguised(network, seed):
    """The same network with other names, in another order, and with some pipes turned round."""
    rng, data = random.Random(seed), network.to_dict()
    data["settings"] = data["settings"] | {"reference_node": f"{network.suppliers[0].node[::-1]}é"}
    for table in ("nodes", "pipes", "consumers", "suppliers"):
        data[table] = rng.sample(list(data[table]), len(data[table]))
        for row in data[table]:
            row |= {
                key: f"{row[key][::-1]}é" for key in row.keys() & {"id", "from", "to", "node", "return_node"}
            }
            if "to" in row and rng.random() < 0.5:
                row["from"], row["to"] = row["to"], row["from"]
    return Network(**data)


@pytest.mark.parametrize("seed", range(6))
def test_reversing_reordering_and_renaming_change_no_cost(seed):
    network = random_network(seed)
    cost = searched(network).cost
    assert np.isfinite(cost)
    assert searched(disguised(network, seed)).cost == pytest.approx(cost, rel=1e-6, abs=1e-7)


@pytest.mark.parametrize("seed", [1, 4, 7])
def test_the_scale_of_the_flows_changes_no_point_and_the_currency_not_even_the_path(seed):
    def descended(flows, prices):
        search = LocalSearch(Incumbent(build_circuit(rescaled(random_network(seed), flows, prices)), Clock()))
        assert search.first_point()
        search.descend()
        return search.incumbent.cost / (flows * prices), search.work

    cost, work = descended(1, 1)
    for prices in (1e-6, 1e6):
        assert descended(1, prices) == (pytest.approx(cost, rel=1e-10), work)
    for flows in (1e-3, 1e3):
        assert descended(flows, 1)[0] == pytest.approx(cost, rel=1e-6)


def test_a_reserve_plant_with_a_prohibitive_price_changes_nothing():
    network = Network(**village())
    reserve = network.suppliers[0].replace(id="reserve", heat_price_per_kwh=1e6)
    with_reserve = searched(network.replace(suppliers=[*network.suppliers, reserve]))
    assert with_reserve.cost == pytest.approx(searched(network).cost, rel=1e-6)


def test_the_merit_order_fills_the_cheapest_plants_first():
    circuit = build_circuit(instances.generate(12, 3, 1, seed=1))
    demand_kw = circuit.consumers.demand_kw.sum()
    plants = replace(
        circuit.suppliers,
        heat_price_per_kwh=np.array([3, 1, 2]),
        max_heat_kw=np.array([9, 0.4, 9]) * demand_kw,
    )
    dearest, cheapest, middle = merit_order_kw(replace(circuit, suppliers=plants)) / demand_kw
    assert (dearest, cheapest) == pytest.approx((0, 0.4))
    assert 0.6 < middle < 1.6


def test_the_first_point_of_a_town_with_four_plants_is_its_optimum(shared):
    search = LocalSearch(Incumbent(build_circuit(load(shared / "bench/town/town11-plants4.json")), Clock()))
    assert search.first_point()
    assert search.incumbent.cost == pytest.approx(283.168371, rel=1e-6)


def test_slices_of_work_take_the_path_of_one_run():
    whole = searched(instances.generate(7, 2, 1, seed=1))
    search = LocalSearch(Incumbent(whole.circuit, Clock()))
    search.first_point()
    slices = 1
    while not search.improve(Clock(), work=1000):
        slices += 1
    assert slices > 3
    assert (search.incumbent.cost, search.incumbent.statistics) == (whole.cost, whole.statistics)


def test_the_same_input_gives_the_same_point():
    network = instances.generate(7, 2, 1, seed=1)
    first, second = searched(network), searched(network)
    assert first.statistics["local_solves"] > 5
    assert np.array_equal(first.best.pipe_flow_kg_s, second.best.pipe_flow_kg_s)


def test_the_search_beats_its_first_point():
    search = LocalSearch(Incumbent(build_circuit(random_network(51)), Clock()))
    assert search.first_point()
    first = search.incumbent.cost
    assert search.improve(Clock())
    assert search.incumbent.cost < 0.998 * first


def test_a_loop_with_a_trickle_is_solved():
    assert searched(random_network(65)).best is not None


@pytest.mark.parametrize("seed", range(6))
def test_polish_recovers_the_optimum_from_a_rough_point(seed):
    known = searched(random_network(seed))
    rng = np.random.default_rng(seed)
    rough = State(*(values * rng.uniform(0.6, 1.4, len(values)) for values in vars(known.best).values()))
    search = LocalSearch(Incumbent(known.circuit, Clock()))
    assert search.polish(replace(rough, pressure_pa=np.full_like(rough.pressure_pa, np.nan)))
    assert search.incumbent.cost == pytest.approx(known.cost, rel=1e-5, abs=1e-7)


def test_a_single_start_is_a_checked_point_and_no_better_than_the_search():
    known = searched(instances.generate(7, 2, 1, seed=1))
    state = single_start(known.circuit, seed=3)
    assert not violations(known.circuit, state)
    assert cost_per_h(known.circuit, state) >= known.cost - 1e-6


def site(name, demand_kw):
    return {
        "nodes": [{"id": name}],
        "consumers": [{"id": name, "node": name, "demand_kw": demand_kw}],
        "suppliers": [{"id": name, "node": name, "max_temp_c": 90}],
    }


def site_cost(demand_kw):
    return demand_kw + 1e4 * demand_kw / (4.184 * 50) / (1000 * 0.8 * 997)


def test_no_pipes():
    assert searched(Network(**site("a", 100))).cost == pytest.approx(site_cost(100))


def test_a_consumer_that_returns_downhill_needs_more_head():
    data = site("a", 100)
    data["nodes"].append({"id": "b", "height_m": -2})
    data["consumers"][0]["return_node"] = "b"
    drain = {"id": "p", "from": "a", "to": "b", "side": "return", "length_m": 0, "diameter_m": 0.1}
    result = solve(Network(**data, pipes=[drain | {"heat_loss_w_per_m_k": 0}]), "local")
    assert result.values["suppliers"]["dp_pa"][0, 0] == pytest.approx(1e4 + 997 * 9.81 * 2, rel=1e-5)


def test_parallel_pipes_that_lose_next_to_no_pressure_split_the_flow_exactly():
    data = site("a", 200)
    data["nodes"] += [{"id": "b"}, {"id": "c"}]
    data["consumers"] = [{"id": node, "node": node, "demand_kw": kw} for node, kw in (("b", 200), ("c", 10))]
    main = {"from": "a", "to": "b", "length_m": 1000, "diameter_m": 0.05, "heat_loss_w_per_m_k": 0.2}
    wide = {"from": "b", "to": "c", "diameter_m": 0.5, "heat_loss_w_per_m_k": 0}
    pipes = [main | {"id": "m"}, wide | {"id": "p", "length_m": 1}, wide | {"id": "q", "length_m": 4}]
    search = LocalSearch(Incumbent(build_circuit(Network(**data, pipes=pipes)), Clock()))
    assert search.first_point()
    problem, best = search.trials.problem, search.trials.best
    assert best.state.pipe_flow_kg_s[1] / best.state.pipe_flow_kg_s[2] == pytest.approx(2, rel=1e-6)
    # IPOPT must see a split that is wrong by 0.1 %, though these pipes lose about a micropascal.
    wrong = replace(best.state, pipe_flow_kg_s=best.state.pipe_flow_kg_s * np.tile([1, 1.001, 0.998], 2))
    rows = problem.function(problem.to_vector(wrong), problem.parameters(best.mode))[1].full().ravel()
    assert np.abs(problem.equations.rows.split(rows)["drop"]).max() > 1e-8


def test_islands():
    first, second = site("a", 100), site("b", 40)
    network = Network(**{table: first[table] + second[table] for table in first})
    assert searched(network).cost == pytest.approx(site_cost(100) + site_cost(40))


@pytest.mark.parametrize("law", ["linear", "exponential"])
def test_no_consumers(law):
    network = random_network(3, heat_loss=law, odd_prices=False).replace(consumers=[])
    assert searched(network).cost == pytest.approx(0, abs=1e-7)


def test_a_local_failure_is_not_called_infeasible():
    network = Network(**site("a", 100)).with_element("suppliers", "a", max_heat_kw=50)
    assert solve(network, "local").status == "unknown"


@pytest.mark.parametrize(
    ("name", "cost"),
    [
        ("real/eins-loop", 46.8435171),
        ("gen/gen14-load50", 174.6333),
    ],
)
def test_networks_that_trap_a_single_start(shared, name, cost):
    assert searched(load(shared / "bench" / f"{name}.json")).cost <= cost * (1 + 1e-5)


def test_a_renewed_search_makes_new_restarts_unless_it_was_given_a_start():
    circuit = build_circuit(instances.generate(6, 3, 1))
    search = LocalSearch(Incumbent(circuit, Clock()))
    search.first_point()
    assert search.improve(Clock())
    solves, cost = search.incumbent.statistics["local_solves"], search.incumbent.cost
    assert search.renew()
    assert not search.renew()  # nothing has been tried since
    assert search.improve(Clock())
    assert search.incumbent.statistics["local_solves"] > solves
    assert search.incumbent.cost <= cost

    started = LocalSearch(Incumbent(circuit, Clock()))
    started.first_point(search.incumbent.best)
    assert not started.renew()
