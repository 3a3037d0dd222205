import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr

import instances
from heatnet_ca import InputError, Network, load_result, simulate
from heatnet_ca.model.circuit import build_circuit
from heatnet_ca.model.verify import violations
from heatnet_ca.output.summary import figures
from heatnet_ca.results import build_result, states_of
from heatnet_ca.results.document import to_document
from tests.support.village import village

SAMPLES = Path(__file__).parents[1] / "samples"


@pytest.fixture(scope="module")
def demo():
    return simulate(instances.example("demo"))


@pytest.fixture(scope="module")
def day():
    return load_result(SAMPLES / "result-1.json")


@pytest.mark.parametrize("name", ["result.json", "result.nc"])
def test_a_result_loads_back_whole(tmp_path, demo, day, name):
    lonely = simulate(Network(**village(nodes=[*village()["nodes"], {"id": "dry"}])))
    nothing = build_result(demo.network, None, status="infeasible", seconds=1, method="global", notes=["ß"])
    for result in (demo, day, lonely, nothing):
        result.save(tmp_path / name)
        back = load_result(tmp_path / name)
        assert to_document(back) == to_document(result)
        xr.testing.assert_identical(back.to_xarray(), result.to_xarray())


def proven(result, certified_bound):
    return build_result(
        result.network,
        states_of(result),
        status="optimal",
        seconds=1,
        method="global",
        lower_bound=result.cost,
        certified_bound=certified_bound,
    )


@pytest.mark.parametrize("suffix", [".json", ".nc"])
def test_the_certified_bound_is_stored_and_older_files_have_none(tmp_path, demo, suffix):
    proven(demo, 100.0).save(tmp_path / f"result{suffix}")
    back = load_result(tmp_path / f"result{suffix}")
    assert back.certified_bound == back.to_xarray().attrs["certified_bound"] == 100
    assert load_result(SAMPLES / f"result-1{suffix}").certified_bound is None


def test_the_summary_says_when_optimal_rests_on_a_solver(demo):
    def line(certified_bound):
        return dict(figures(proven(demo, certified_bound)))["certified bound"]

    assert "a gap of 2.0000%: optimal rests on the word of the MILP solver or SCIP" in line(0.98 * demo.cost)
    assert line(-np.inf).startswith("none: optimal rests on the word")
    assert "rests on no solver's word" in line(demo.cost)


def test_the_figures_add_up(demo):
    heat_kw, pump_kw = (demo.values["suppliers"][field][0] for field in ("heat_kw", "pump_kw"))
    assert demo.heat_cost == pytest.approx(heat_kw @ [0.08, 0.03, 0.06])
    assert demo.cost == pytest.approx(demo.heat_cost + 0.25 * pump_kw.sum())
    assert demo.heat_loss_kwh == pytest.approx(heat_kw.sum() - 4900)
    assert demo.avoidable_cost == pytest.approx(demo.cost - (1500 * 0.03 + 900 * 0.06 + 2500 * 0.08))
    bounded = replace(demo, lower_bound=demo.cost - 1)
    assert (bounded.gap, bounded.avoidable_gap) == pytest.approx((1 / demo.cost, 1 / demo.avoidable_cost))
    assert violations(build_circuit(demo.network), states_of(demo)[0]) == []


def test_the_dataset_has_units_ids_and_times(demo, day):
    assert "time" not in demo.to_xarray().dims
    assert demo.to_xarray().supplier_heat_kw.sel(supplier="heat-pump") == pytest.approx(600)
    dataset = day.to_xarray()
    assert all(variable.attrs["units"] for variable in dataset.data_vars.values())
    assert dataset.step_cost.sum() == pytest.approx(day.cost)
    assert dataset.time[0] == np.datetime64("2025-10-25T23:00")
    assert day.to_pandas()["steps"].index[0] == pd.Timestamp("2025-10-26T01:00+02:00")


def test_tables_for_a_spreadsheet(tmp_path, demo, day):
    demo.save(tmp_path / "tables")
    saved = pd.read_csv(tmp_path / "tables/pipes.csv", index_col="id")
    pd.testing.assert_frame_equal(saved, demo.to_pandas()["pipes"])
    day.save(tmp_path / "day.xlsx")
    book = openpyxl.load_workbook(tmp_path / "day.xlsx")
    assert dict(book["summary"].values)["cost"] == day.cost
    assert book["storages"].max_row == 1 + day.network.step_count


def test_a_result_never_overwrites_the_tables_of_a_network(tmp_path, demo):
    demo.network.save(tmp_path)
    with pytest.raises(InputError, match="would be overwritten"):
        demo.save(tmp_path)


def test_geojson(tmp_path, demo):
    demo.save(tmp_path / "map.geojson")
    features = json.loads((tmp_path / "map.geojson").read_text())["features"]
    (trunk,) = (feature for feature in features if feature["properties"]["id"] == "plant-market")
    assert trunk["geometry"] == {"type": "LineString", "coordinates": [[0, 0], [450, 50]]}
    assert trunk["properties"]["supply_flow_kg_s"] == demo.values["pipes"]["supply_flow_kg_s"][0, 0]
    with pytest.raises(InputError, match="needs x_m and y_m"):
        simulate(Network(**village())).to_geojson()


def test_a_damaged_netcdf_file_is_refused(tmp_path):
    (tmp_path / "cut.nc").write_bytes((SAMPLES / "result-1.nc").read_bytes()[:5000])
    with pytest.raises(InputError, match="damaged"):
        load_result(tmp_path / "cut.nc")
