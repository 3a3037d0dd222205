import runpy
from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[2] / "examples"
EXPECTED = {
    "bound_against_pieces.py": "4 pieces: bound",
    "local_versus_global.py": "optimal",
    "market_day.py": "heat-pump",
    "one_solve.py": "optimal",
    "storage.py": "optimal, cost 36.24",
    "summer_rings.py": "saves at least",
}


@pytest.mark.parametrize("script", sorted(FOLDER.glob("*.py")), ids=lambda script: script.name)
def test_the_example_runs(script, capsys):
    runpy.run_path(str(script), run_name="__main__")
    assert EXPECTED[script.name] in capsys.readouterr().out
