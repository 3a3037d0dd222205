import math

import pandas as pd
import pytest

import heatnet_ca
from heatnet_ca import InputError
from instances.exchange import from_dhnx, from_opendhn
from tests.support.foreign import write_dhnx, write_opendhn


def test_dhnx_keeps_its_operating_point_and_says_what_is_assumed(tmp_path, caplog):
    write_dhnx(tmp_path)
    network = from_dhnx(tmp_path)
    assert [pipe.diameter_m for pipe in network.pipes] == [0.08, 0.05]
    assert network.nodes[2].x_m - network.nodes[0].x_m == pytest.approx(298, abs=1)
    assert heatnet_ca.simulate(network).values["consumers"]["flow_kg_s"].ravel() == pytest.approx([1.5, 0.5])
    assert "'consumers-1': not active" in caplog.text
    assert "no heat_price_per_kwh given" in caplog.text


def test_dhnx_components_that_we_lack_are_refused_by_name(tmp_path):
    write_dhnx(tmp_path)
    (tmp_path / "storages.csv").write_text("id\n0")
    with pytest.raises(InputError, match=r"storages\.csv cannot be modelled"):
        from_dhnx(tmp_path)


def edit(path, old, new):
    path.write_text(path.read_text().replace(old, new))


def test_dhnx_has_two_names_for_the_heat_loss_with_two_units(tmp_path):
    write_dhnx(tmp_path)
    assert from_dhnx(tmp_path).pipes[0].heat_loss_w_per_m_k == pytest.approx(0.9 * math.pi * 0.08)
    edit(tmp_path / "pipes.csv", "coefficient", "coeff")
    assert from_dhnx(tmp_path).pipes[0].heat_loss_w_per_m_k == 0.9


def test_dhnx_pipes_that_do_not_exist_are_left_out_with_what_lies_behind(tmp_path, caplog):
    write_dhnx(tmp_path)
    (tmp_path / "consumers.csv").write_text("id,P_heat_max\n0,50\n1,60")
    (tmp_path / "pipes.csv").write_text(
        "id,from_node,to_node,length,existing\n0,producers-0,forks-0,300,1\n1,forks-0,consumers-0,110,1\n"
        "2,forks-0,consumers-1,110,0\n3,producers-0,consumers-0,320,0"
    )
    sizes = {"diameter_m": 0.08, "heat_loss_w_per_m_k": 0.2}
    network = from_dhnx(tmp_path, values=sizes)
    assert [unit.id for unit in network.pipes + network.consumers] == ["pipes-0", "pipes-1", "consumers-0"]
    assert "'pipes-2', 'pipes-3': existing is 0, so not built and left out, with 'consumers-1'" in caplog.text
    edit(tmp_path / "pipes.csv", ",1\n", ",0\n")
    with pytest.raises(InputError, match="existing is 0 throughout"):
        from_dhnx(tmp_path, values=sizes)


@pytest.mark.parametrize("table", ["id,temp_env\n0,8", ",component_type,temp_env\n0,Environment,281.15"])
def test_dhnx_environment_is_a_component_that_a_sequence_overrides(tmp_path, table):
    write_dhnx(tmp_path)
    (tmp_path / "environment.csv").write_text(table)
    edit(sequence := tmp_path / "sequences/environment-temp_env.csv", "temp_env", "0")
    assert from_dhnx(tmp_path).settings.ambient_temp_c == 5
    sequence.unlink()
    assert from_dhnx(tmp_path).settings.ambient_temp_c == 8


def test_dhnx_temperatures_may_be_in_kelvin(tmp_path, caplog):
    write_dhnx(tmp_path)
    in_celsius = from_dhnx(tmp_path)
    (tmp_path / "sequences/producers-temp_inlet.csv").write_text("snapshot,0\n0,363.15\n1,353.15")
    edit(tmp_path / "sequences/environment-temp_env.csv", ",5", ",278.15")
    assert from_dhnx(tmp_path) == in_celsius
    assert "temp_env is 278.15, and so is taken as kelvin" in caplog.text


def test_opendhn_sides_fold_into_sites_and_the_narrowest_value_wins(tmp_path):
    write_opendhn(tmp_path)
    network = from_opendhn(tmp_path, values={"H.max_temp_c": 99, "max_temp_c": 90, "min_dp_pa": 5e4})
    (pipe,), (consumer,), (plant,) = network.pipes, network.consumers, network.suppliers
    assert [(node.id, node.height_m) for node in network.nodes] == [("A", 5), ("B", 9)]
    assert (pipe.id, pipe.side, pipe.roughness_m) == ("P", "both", 1e-4)
    assert pipe.heat_loss_w_per_m_k == pytest.approx(2 * math.pi / (math.log(2) / 0.03 + 3.351 / 2.4), 1e-4)
    assert (consumer.demand_kw, consumer.min_dp_pa, plant.max_temp_c, plant.set_temp_c) == (90, 5e4, 99, 80)


@pytest.mark.parametrize(
    ("key", "words"), [("max_temp", "did you mean 'max_temp_c'"), ("X.max_temp_c", "'X'")]
)
def test_a_value_that_fits_nothing_is_refused(tmp_path, key, words):
    write_opendhn(tmp_path)
    with pytest.raises(InputError, match=words):
        from_opendhn(tmp_path, values={key: 90})


def test_dhnx_tree_has_the_temperatures_that_dhnx_expects(shared):
    nodes = heatnet_ca.simulate(from_dhnx(shared / "data/dhnx/tree")).to_pandas()["nodes"]
    for ours, theirs in (("supply_temp_c", "temp_inlet"), ("return_temp_c", "temp_return")):
        expected = pd.read_csv(shared / f"data/dhnx/tree_expected_results/nodes-{theirs}.csv", index_col=0)
        assert nodes[ours].unstack()[expected.columns].to_numpy() == pytest.approx(
            expected.to_numpy(), abs=1e-4
        )


def test_dhnx_samples_are_solved_or_asked_for_what_they_lack(shared):
    assert heatnet_ca.solve(from_dhnx(shared / "data/dhnx/looped").at_step(0), "local").status == "feasible"
    with pytest.raises(InputError, match=r"(?s)no diameter_m.*no heat_loss_w_per_m_k.*no max_temp_c"):
        from_dhnx(shared / "data/dhnx/ring_two_producers")


def test_verbier_from_its_public_files(shared):
    network = from_opendhn(shared / "data/opendhn-verbier", values={"ambient_temp_c": -2.5})
    assert network.counts == "676 nodes, 681 pipes, 150 consumers, 2 suppliers, 1 step"
    heat_kw = heatnet_ca.simulate(network).values["suppliers"]["heat_kw"][0]
    assert heat_kw == pytest.approx([2795, 794.773], rel=0.005)
