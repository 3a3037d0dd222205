from pathlib import Path

import pytest
from hypothesis import settings

import heatnet_ca
import instances
from heatnet_ca.solving.provers import COMPILED

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _machine_code():
    """Compile the kernels before any test, so that none depends on when the compiler finishes."""
    for prover in COMPILED:
        heatnet_ca.solve(instances.generate(4, 2, 0), prover=prover, gap=0.1, time_limit=None)


@pytest.fixture(scope="session")
def shared():
    """The folder of outside data beside the checkout. Tests that need it are skipped without it."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "bench").is_dir():
        pytest.skip("needs the outside data beside the checkout")
    return folder
