import numpy as np
import pytest

import heatnet_ca
import instances
from heatnet_ca import InputError
from instances.exchange import from_pandapipes, to_pandapipes
from instances.exchange.formats import read_any
from instances.exchange.pandapipes.writing import save_pandapipes
from tests.components.networks import OPTIMA

pandapipes = pytest.importorskip("pandapipes")


@pytest.fixture(scope="module")
def optimum():
    """Of a meshed network with two plants."""
    network = instances.example("twelve-sites").replace(settings=None)
    pipes = [pipe for pipe in network.pipes if pipe.id != "hospital-baths"]
    return heatnet_ca.solve(network.replace(pipes=pipes, suppliers=network.suppliers[:2]), "local")


def both_sides(result, table, field):
    return np.r_[result.values[table][f"supply_{field}"][0], result.values[table][f"return_{field}"][0]]


def test_pipeflow_finds_our_optimum_again(optimum):
    pandapipes.pipeflow(net := to_pandapipes(optimum))
    pressure_pa, pipes = both_sides(optimum, "nodes", "pressure_pa"), net.res_pipe
    drop_pa = pressure_pa[net.pipe.from_junction] - pressure_pa[net.pipe.to_junction]
    assert (optimum.values["suppliers"]["heat_kw"] > 1000).all()
    assert net.res_junction.t_k.to_numpy() - 273.15 == pytest.approx(
        both_sides(optimum, "nodes", "temp_c"), abs=0.01
    )
    assert pipes.mdot_from_kg_per_s.to_numpy() == pytest.approx(
        both_sides(optimum, "pipes", "flow_kg_s"), rel=1e-3
    )
    assert 1e5 * (pipes.p_from_bar - pipes.p_to_bar).to_numpy() == pytest.approx(drop_pa, rel=0.03)


def test_an_exported_file_comes_back_with_the_same_state(optimum, tmp_path):
    save_pandapipes(optimum, tmp_path / "net.json", 0)
    back = read_any(tmp_path / "net.json", {})
    assert [pipe.id for pipe in back.pipes] == [pipe.id for pipe in optimum.network.pipes]
    expected = both_sides(optimum, "nodes", "temp_c")
    assert both_sides(heatnet_ca.simulate(back), "nodes", "temp_c") == pytest.approx(expected, abs=0.01)


def test_a_report_can_be_written_once_pandapipes_has_patched_matplotlib(optimum, tmp_path):
    optimum.report(tmp_path / "page.html")
    assert "image/svg+xml" in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_what_we_cannot_model_is_refused_by_name(optimum):
    net = to_pandapipes(optimum)
    pandapipes.create_sink(net, 3, 0.1, name="leak")
    with pytest.raises(InputError, match="sink 'leak' cannot be modelled"):
        from_pandapipes(net)
    net.sink["in_service"] = False
    pandapipes.create_pipe_from_parameters(net, 3, 15, 0.01, 50)
    with pytest.raises(InputError, match="bypass"):
        from_pandapipes(net)


def test_schutterwald_is_imported_and_solved():
    from pandapipes.networks import schutterwald_heat

    network = from_pandapipes(net := schutterwald_heat())
    pandapipes.pipeflow(net, mode="bidirectional", max_iter_bidirect=100, use_numba=False)
    simulated = heatnet_ca.simulate(network)
    assert network.counts == "244 nodes, 243 pipes, 44 consumers, 1 supplier, 1 step"
    arrival_c = net.res_heat_consumer.t_from_k.to_numpy() - 273.15
    assert simulated.values["consumers"]["supply_temp_c"][0] == pytest.approx(arrival_c, abs=0.5)
    assert heatnet_ca.solve(network, "local").cost <= simulated.cost


@pytest.mark.parametrize("name", ["closed", "throttle", "booster", "thermostat"])
def test_the_parts_of_an_optimum_go_to_pandapipes_and_back(name):
    best = heatnet_ca.solve(OPTIMA[name][0], "local")
    pandapipes.pipeflow(net := to_pandapipes(best))
    flow_kg_s = both_sides(best, "pipes", "flow_kg_s")
    assert np.nan_to_num(net.res_pipe.mdot_from_kg_per_s) == pytest.approx(flow_kg_s, rel=1e-3)
    pressure_pa = both_sides(best, "nodes", "pressure_pa")
    assert 1e5 * net.res_junction.p_bar.to_numpy()[: len(pressure_pa)] == pytest.approx(pressure_pa, rel=0.01)
    back = heatnet_ca.simulate(from_pandapipes(net)).values["suppliers"]
    assert back["heat_kw"] == pytest.approx(best.values["suppliers"]["heat_kw"], rel=1e-4)
