import os
import shutil
import signal
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import instances
from heatnet_ca import InputError, load, solve
from heatnet_ca.studies import method_table, plot_bounds, plot_profile, running, runs, start_table, study
from heatnet_ca.studies.dataset import to_dataset
from heatnet_cli.main import main

LINE, RING = instances.example("figure-line"), instances.example("figure-ring")
SAMPLE = Path(__file__).parent / "study-1"


@pytest.fixture
def threads():
    with ThreadPoolExecutor(1) as pool:
        yield pool


def row(status, cost, bound, seconds, nodes=0, signs=(1, 1)):
    figures = {"cost": cost, "lower_bound": bound, "seconds": seconds, "nodes": nodes}
    return {"status": status, "directions": [signs, signs], "history": [(seconds, cost, bound)], **figures}


@pytest.fixture
def data():
    solves = [
        [row("optimal", 100, 100, 1), row("optimal", 101, 101, 3, 300, (1, -1)), runs.failed("crash")],
        [row("optimal", 50, 50, 7, 800), row("optimal", 50, 50, 3.5), row("infeasible", None, None, 1)],
    ]
    starts = [[{"cost": 100}, {"cost": 102}, {"status": "unknown"}], [{"cost": 50}] * 3]
    return to_dataset([LINE, RING], ["global", "Base", "Cycle"], solves, starts).assign_attrs(
        time_limit=15, target_gap=1e-4
    )


def test_the_table_of_methods(data):
    table = method_table(data)
    assert table.solved.tolist() == [2, 1, 0]
    assert table.refuted.tolist() == [0, 1, 1]
    assert table.seconds.tolist() == pytest.approx([(2 * 8) ** 0.5 - 1, (16 * 4.5) ** 0.5 - 1, 15])
    assert table.nodes.tolist() == pytest.approx([(100 * 900) ** 0.5 - 100, (400 * 100) ** 0.5 - 100, 0])


@pytest.mark.parametrize("currency", [1e-9, 1, 1e9])
def test_a_bound_is_refuted_in_any_currency(currency):
    solves = [[row("optimal", cost * currency, cost * currency, 1) for cost in (1, 1 + 1e-8, 1.01)]]
    data = to_dataset([LINE], ["global", "Base", "Cycle"], solves, [[]])
    assert data.refuted[0].values.tolist() == [False, False, True]


def test_directions_and_starts_are_held_against_the_best_point(data):
    np.testing.assert_array_equal(data.turned_pipes[0], [0, 1, np.nan])
    first = start_table(data).iloc[0]
    assert (first.starts, first.no_point, first.missed) == (3, 1, 1)
    assert (first.median_excess, first.worst_excess) == pytest.approx((0.01, 0.02))


def test_the_pictures_show_the_figures(data):
    ours, base, never = plot_profile(data).axes[0].lines
    assert ours.get_xydata()[:3].tolist() == [[1, 50], [1, 50], [2, 100]]
    assert (base.get_ydata().max(), never.get_ydata().max()) == (50, 0)
    bound = plot_bounds(data, "figure-ring").axes[0].lines[0]
    assert bound.get_ydata()[[0, -1]] == pytest.approx([100, 0.01])


def crashing(run, clock):
    if run.network.name == LINE.name:
        os._exit(11)
    return runs.perform(run, clock)


def test_a_crash_is_one_failed_row_and_a_resumed_study_repeats_only_that(tmp_path, monkeypatch, threads):
    with monkeypatch.context() as patch:
        patch.setattr(running, "perform", crashing)
        patch.setattr("heatnet_ca.runtime.parallel.ATTEMPTS", 1)
        first = study([LINE, RING], ["local"], checkpoint=tmp_path)
    assert first.status.values.tolist() == [["failed"], ["feasible"]]
    assert "exit code 11" in first.note.item(0)
    lines = []
    second = study([LINE, RING], ["local"], executor=threads, checkpoint=tmp_path, progress=lines.append)
    assert len(lines) == 1
    assert second.seconds[1] == first.seconds[1]
    assert second.cost.item(0) == pytest.approx(solve(LINE, "local").cost)


def test_ctrl_c_returns_the_runs_that_have_ended(threads):
    data = study(
        [LINE, RING], ["local"], executor=threads, progress=lambda _: signal.raise_signal(signal.SIGINT)
    )
    assert data.status.values.tolist() == [["feasible"], ["missing"]]
    assert method_table(data).with_point.item() == 1


def test_a_stored_study_resumes(tmp_path, threads):
    folder = shutil.copytree(SAMPLE, tmp_path / "study")
    network, lines = load(folder / "network.json"), []
    data = study([network], ["global"], 10, threads, starts=1, checkpoint=folder, progress=lines.append)
    assert lines == []
    assert data.solved.item()


@pytest.mark.parametrize(
    ("networks", "options", "message"),
    [
        ([], {}, "list of networks"),
        (["a.json"], {}, "heatnet_ca.load"),
        ([LINE, LINE], {}, "name of its own"),
        ([instances.example("four-steps")], {}, "several steps"),
        ([LINE], {"methods": ["Combind"]}, "did you mean 'Combined'"),
        ([LINE], {"starts": -1}, "0 or more"),
    ],
)
def test_bad_input(networks, options, message):
    with pytest.raises(InputError, match=message):
        study(networks, **options)


def test_the_command(tmp_path, capsys):
    LINE.replace(name="").save(tmp_path / "own.json")
    options = ["--methods", "global,Combined", "--gap", "0.01", "--time-limit", "3", "--starts", "2"]
    with pytest.raises(SystemExit) as stop:
        main(["study", str(tmp_path / "own.json"), *options, "--out", str(tmp_path / "out")])
    assert stop.value.code == 0
    assert "solved" in capsys.readouterr().out
    assert {path.stem for path in (tmp_path / "out").glob("*.png")} == {"profile", "bounds", "starts"}
    with xr.open_dataset(tmp_path / "out/study.nc") as stored:
        assert stored.status.sel({"network": "own", "method": "global"}) == "optimal"
        assert stored.cost.max().item() == pytest.approx(stored.cost.min().item(), rel=0.01)
