import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from heatnet_ca import InputError, Network, load
from tests.support.village import village


def with_demand(demand_kw, **fields):
    return village(consumers=[{"id": "inn", "node": "007", "demand_kw": demand_kw}], **fields)


@pytest.fixture
def from_csv(tmp_path):
    def load_with(text, column="inn", **fields):
        (tmp_path / "load.csv").write_text(text, encoding="utf-8")
        (tmp_path / "net.json").write_text(json.dumps(with_demand(f"load.csv#{column}", **fields)))
        return load(tmp_path / "net.json")

    return load_with


@pytest.mark.parametrize("make", [list, np.array, pd.Series, xr.DataArray])
def test_a_series_may_be_any_sequence(make):
    assert Network(**with_demand(make([1, 0, 3]), steps_h=[1, 1, 2])).consumers[0].demand_kw == (1, 0, 3)


@pytest.mark.parametrize(("day", "hours"), [("2025-03-30", 23), ("2025-10-26", 25)])
def test_days_on_which_the_clocks_change(from_csv, day, hours):
    times = pd.date_range(day, f"{day} 23:00", freq="h", tz="Europe/Berlin")
    demand = pd.Series(range(hours), times, name="inn")
    on_the_clock = demand.tz_localize(None).to_csv()
    for network in (
        Network(**with_demand(demand)),
        from_csv(demand.to_csv()),
        from_csv(on_the_clock, time_zone="Europe/Berlin"),
    ):
        assert network.steps_h == (1,) * hours
        assert [start.timestamp() for start in network.time_axis.starts()] == [t.timestamp() for t in times]
    with pytest.raises(InputError, match="name the time_zone"):
        from_csv(on_the_clock)


def test_an_xarray_series_brings_its_steps():
    demand = xr.DataArray([5, 6], {"time": pd.date_range("2025-01-01", periods=2, freq="15min")})
    network = Network(**with_demand(demand))
    assert (network.steps_h, network.start) == ((0.25, 0.25), "2025-01-01T00:00:00")


@pytest.mark.parametrize(
    "text",
    [
        "time,inn\n2025-01-31T12:00,1.5\n2025-01-31T13:00,1250",
        "Meter readings\n\nZeit;Inn\n31.01.2025 12:00;1,5\n31.01.25 13:00;1.250\n;\n",
        "when,inn\n1/31/2025 12:00 PM,1.5\n1/31/2025 1:00:00 PM,1250",
        "Time\tDate\tinn\n12:00\t31/01/2025\t1.5\n13:00\t31/01/2025\t1250",
    ],
)
def test_stamps_as_people_write_them(from_csv, text):
    network = from_csv(text)
    assert (network.start, network.steps_h) == ("2025-01-31T12:00:00", (1, 1))
    assert network.consumers[0].demand_kw == (1.5, 1250)


@pytest.mark.parametrize(("column", "kw"), [("inn [W]", 0.0015), ("load_mw", 1500), ("house_w", 1.5)])
def test_a_unit_in_the_header_counts(from_csv, column, kw):
    assert from_csv(f"{column}\n1,5", column, steps_h=[1]).consumers[0].demand_kw == (kw,)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("00:00,1 01:00,1 03:00,1 04:00,1", "gap: 2 h from 2025-01-31T01:00"),
        ("00:00,1 01:00,1 01:00,1", "repeats the time 2025-01-31T01:00"),
        ("01:00,1 00:00,1", "goes back in time"),
        ("00:00,1 01:00,", "line 3: inn has no value"),
        ("00:00,1 25:00,1", "line 3: .* is no time"),
        ("00:00,1 01:00,-1", r"demand_kw in step 1 \(2025-01-31T01:00"),
    ],
)
def test_faulty_series_are_named(from_csv, rows, words):
    with pytest.raises(InputError, match=words):
        from_csv("time,inn\n" + "".join(f"2025-01-31 {row}\n" for row in rows.split()))


def test_other_faults_of_a_series_file(from_csv):
    with pytest.raises(InputError, match="day or the month first"):
        from_csv("time,inn\n01/02/2025 00:00,1\n01/02/2025 01:00,1")
    with pytest.raises(InputError, match="no column 'inn': did you mean 'inns'"):
        from_csv("time,inns\n2025-01-01,1")
    with pytest.raises(InputError, match="has 2 values, but steps_h has 3"):
        from_csv("inn\n1\n2", steps_h=[1, 1, 1])
    with pytest.raises(InputError, match="align the times"):
        from_csv("time,inn\n2025-01-01 00:00,1\n2025-01-01 01:00,1", start="2025-01-02")
