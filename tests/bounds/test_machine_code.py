"""The cache of compiled kernels, and what a solve does while it is empty."""

import subprocess
import sys

import numpy as np
import pytest

import heatnet_ca
from heatnet_ca.bounds.kernels import machine_code
from heatnet_ca.bounds.kernels.machine_code import MachineCode, cache_root, compiled
from heatnet_ca.bounds.kernels.vectors import clear
from heatnet_ca.runtime.clock import Clock
from heatnet_ca.runtime.outcome import COMPILING
from heatnet_ca.solving import compiled as compiled_proofs
from tests.bounds.test_proofs import ring


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    def forget():
        for function in (cache_root, machine_code._folder, machine_code._marker):
            function.cache_clear()

    monkeypatch.setenv("HEATNET_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(machine_code, "_compilers", {})
    forget()
    yield tmp_path / "cache"
    forget()


def test_another_process_compiles_and_this_one_loads(empty_cache):
    code = MachineCode({clear: (values := np.ones(3),)})
    assert not code.ready
    assert code.wait(Clock())
    compiled(clear)(values)
    assert not values.any()
    assert sum(compiled(clear).stats.cache_hits.values()) == 1
    assert list(empty_cache.rglob("*.nbc"))


def test_a_cache_that_cannot_be_written_is_replaced_by_one_that_can(empty_cache):
    empty_cache.write_text("a file, in the way")
    assert cache_root() != empty_cache
    assert cache_root().is_dir()


@pytest.mark.parametrize(
    ("program", "said"),
    [("import time; time.sleep(60)", "waited"), ("raise SystemExit(1)", "compiler failed")],
)
def test_without_machine_code_the_solve_says_so_and_proves_by_the_other_methods(
    empty_cache, monkeypatch, program, said
):
    stand_in = subprocess.Popen([sys.executable, "-c", program])
    if said != "waited":
        stand_in.wait()
    monkeypatch.setattr(machine_code, "_start_compiler", lambda _: stand_in)
    monkeypatch.setattr(compiled_proofs, "LONGEST_WAIT_S", 0.1)
    steps = []
    try:
        result = heatnet_ca.solve(ring(), progress=steps.append)
    finally:
        stand_in.kill()
        stand_in.wait()
    assert result.status == "optimal"
    assert COMPILING in {step.stage for step in steps}
    assert any(said in note for note in result.notes)
    assert "boxes" not in result.statistics
