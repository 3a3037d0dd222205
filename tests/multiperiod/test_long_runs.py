import os
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from heatnet_ca import InputError, load
from multiperiod import solve
from tests.multiperiod.networks import best_cost, town
from tests.multiperiod.test_schedules import assert_valid

NETWORK = town(capacity_kwh=1900)


def proofs_in(folder):
    return (folder / "steps.jsonl").read_text().count('"depth": "global"')


def test_local_processes_and_threads():
    with ThreadPoolExecutor(2) as pool:
        for options in ({"workers": 2}, {"executor": pool}):
            assert solve(NETWORK, "local", **options).cost == pytest.approx(best_cost(1900), rel=1e-6)


def test_a_dask_cluster_that_loses_a_worker():
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options, worker_dashboard_address="127.0.0.1:0") as cluster:
        victims = [cluster.workers[0].pid]

        def kill_one(now):
            if "step 1 of" in now.stage and victims:
                os.kill(victims.pop(), signal.SIGKILL)

        result = solve(
            NETWORK, gap=1e-3, scheduler=cluster.scheduler_address, progress=kill_one, time_limit=None
        )
    assert not victims
    assert (result.status, result.cost) == ("optimal", pytest.approx(best_cost(1900), rel=1e-6))


def test_ctrl_c_returns_the_best_so_far():
    def interrupt_once(now):
        if now.cost is not None and not stages:
            stages.append(now.stage)
            signal.raise_signal(signal.SIGINT)

    stages = []
    result = solve(NETWORK, progress=interrupt_once)
    assert result.status == "feasible"
    assert result.cost == pytest.approx(best_cost(0))
    assert_valid(result)


def test_a_killed_run_resumes(tmp_path):
    NETWORK.save(tmp_path / "town.json")
    script = """if True:
        import os, heatnet_ca, multiperiod
        def die(now):
            if now.stage.startswith("bound: step 2"):
                os._exit(9)
        multiperiod.solve(heatnet_ca.load("town.json"), gap=1e-3, checkpoint="kept", progress=die)
    """
    here = {**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=here).returncode == 9
    result = solve(NETWORK, gap=1e-3, checkpoint=tmp_path / "kept")
    assert (result.status, result.cost) == ("optimal", pytest.approx(best_cost(1900), rel=1e-6))
    assert proofs_in(tmp_path / "kept") == NETWORK.step_count


def test_a_stored_checkpoint_resumes_and_serves_no_other_data(tmp_path):
    folder = shutil.copytree(Path(__file__).parent / "steps-1", tmp_path / "kept")
    network = load(folder / "network.json")
    result = solve(network, gap=1e-3, checkpoint=folder)
    assert result.status == "optimal"
    assert proofs_in(folder) == network.step_count
    changed = solve(network.with_element("pipes", "main", length_m=1000), "local", checkpoint=folder)
    assert "resumed_solves" not in changed.statistics


def test_a_damaged_checkpoint_is_refused(tmp_path):
    (tmp_path / "steps.jsonl").write_text('{"format": "heatnet-steps/1"}\n{"query": 3}')
    with pytest.raises(InputError, match=r"steps\.jsonl: is damaged"):
        solve(NETWORK, checkpoint=tmp_path)
