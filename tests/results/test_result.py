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
def town():
    return simulate(instances.example("twelve-sites"))


@pytest.fixture(scope="module")
def day():
    return load_result(SAMPLES / "result-1.json")


@pytest.mark.parametrize("name", ["result.json", "result.nc"])
def test_a_result_loads_back_whole(tmp_path, town, day, name):
    lonely = simulate(Network(**village(nodes=[*village()["nodes"], {"id": "dry"}])))
    nothing = build_result(town.network, None, status="infeasible", seconds=1, method="global", notes=["ß"])
    for result in (town, day, lonely, nothing):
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
def test_the_certified_bound_is_stored_and_older_files_have_none(tmp_path, town, suffix):
    proven(town, 100.0).save(tmp_path / f"result{suffix}")
    back = load_result(tmp_path / f"result{suffix}")
    assert back.certified_bound == back.to_xarray().attrs["certified_bound"] == 100
    assert load_result(SAMPLES / f"result-1{suffix}").certified_bound is None


def test_the_summary_says_when_optimal_rests_on_a_solver(town):
    def line(certified_bound):
        return dict(figures(proven(town, certified_bound)))["certified bound"]

    assert "a gap of 2.0000%: optimal rests on the word of the MILP solver or SCIP" in line(0.98 * town.cost)
    assert line(-np.inf).startswith("none: optimal rests on the word")
    assert "rests on no solver's word" in line(town.cost)


def test_the_figures_add_up(town):
    heat_kw, pump_kw = (town.values["suppliers"][field][0] for field in ("heat_kw", "pump_kw"))
    assert town.heat_cost == pytest.approx(heat_kw @ [0.08, 0.03, 0.06])
    assert town.cost == pytest.approx(town.heat_cost + 0.25 * pump_kw.sum())
    assert town.heat_loss_kwh == pytest.approx(heat_kw.sum() - 4900)
    assert town.avoidable_cost == pytest.approx(town.cost - (1500 * 0.03 + 900 * 0.06 + 2500 * 0.08))
    bounded = replace(town, lower_bound=town.cost - 1)
    assert (bounded.gap, bounded.avoidable_gap) == pytest.approx((1 / town.cost, 1 / town.avoidable_cost))
    assert violations(build_circuit(town.network), states_of(town)[0]) == []


def test_the_dataset_has_units_ids_and_times(town, day):
    assert "time" not in town.to_xarray().dims
    assert town.to_xarray().supplier_heat_kw.sel(supplier="heat-pump") == pytest.approx(600)
    dataset = day.to_xarray()
    assert all(variable.attrs["units"] for variable in dataset.data_vars.values())
    assert dataset.step_cost.sum() == pytest.approx(day.cost)
    assert dataset.time[0] == np.datetime64("2025-10-25T23:00")
    assert day.to_pandas()["steps"].index[0] == pd.Timestamp("2025-10-26T01:00+02:00")


def test_tables_for_a_spreadsheet(tmp_path, town, day):
    town.save(tmp_path / "tables")
    saved = pd.read_csv(tmp_path / "tables/pipes.csv", index_col="id")
    pd.testing.assert_frame_equal(saved, town.to_pandas()["pipes"])
    day.save(tmp_path / "day.xlsx")
    book = openpyxl.load_workbook(tmp_path / "day.xlsx")
    assert dict(book["summary"].values)["cost"] == day.cost
    assert book["storages"].max_row == 1 + day.network.step_count


def test_a_result_never_overwrites_the_tables_of_a_network(tmp_path, town):
    town.network.save(tmp_path)
    with pytest.raises(InputError, match="would be overwritten"):
        town.save(tmp_path)


def test_geojson(tmp_path, town):
    town.save(tmp_path / "map.geojson")
    features = json.loads((tmp_path / "map.geojson").read_text())["features"]
    (trunk,) = (feature for feature in features if feature["properties"]["id"] == "plant-market")
    assert trunk["geometry"] == {"type": "LineString", "coordinates": [[0, 0], [450, 50]]}
    assert trunk["properties"]["supply_flow_kg_s"] == town.values["pipes"]["supply_flow_kg_s"][0, 0]
    with pytest.raises(InputError, match="needs x_m and y_m"):
        simulate(Network(**village())).to_geojson()


def test_a_damaged_netcdf_file_is_refused(tmp_path):
    (tmp_path / "cut.nc").write_bytes((SAMPLES / "result-1.nc").read_bytes()[:5000])
    with pytest.raises(InputError, match="damaged"):
        load_result(tmp_path / "cut.nc")
