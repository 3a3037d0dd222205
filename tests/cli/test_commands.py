import json
import signal
import subprocess
import sys
from pathlib import Path
from typing import get_args

import pytest

import instances
from heatnet_ca import Network, load, load_result
from heatnet_ca.output.plots import KINDS
from heatnet_cli.main import main
from heatnet_cli.pictures import Kind
from tests.support.foreign import write_opendhn
from tests.support.village import village


@pytest.fixture
def heatnet(tmp_path, monkeypatch, capsys):
    """Runs a command in a folder that holds net.json, and gives its exit code and all that it printed."""

    def run(command):
        with pytest.raises(SystemExit) as stop:
            main(command.split())
        return stop.value.code, "".join(capsys.readouterr())

    monkeypatch.chdir(tmp_path)
    Network(**village()).save("net.json")
    return run


def test_from_a_network_to_a_picture_and_a_page(heatnet):
    code, text = heatnet("solve net.json --method local --out result.nc")
    assert code == 0
    assert f"{load_result('result.nc').cost:.7g}" in text
    assert "consumer 'farm' is at its min_dp_pa, 50000 Pa: it sets the pump head" in text
    assert heatnet("plot result.nc --kind profile") == (0, "result-profile.png\n")
    assert Path("result-profile.png").read_bytes().startswith(b"\x89PNG")
    assert heatnet("report result.nc") == (0, "result.html\n")
    assert "What is in the way" in Path("result.html").read_text(encoding="utf-8")
    assert get_args(Kind) == KINDS


def test_tables_give_the_result_of_the_json_file(heatnet):
    assert heatnet("convert net.json net.xlsx")[0] == 0
    assert heatnet("simulate net.xlsx --out a.json")[0] == heatnet("simulate net.json --out b.json")[0] == 0
    assert load_result("a.json").cost == load_result("b.json").cost


def test_convert_recognises_the_source_and_warns_of_defaults(heatnet, tmp_path):
    write_opendhn(tmp_path)
    code, text = heatnet("convert . out.json --set H.max_heat_kw=500 --freeze-friction")
    assert (code, load("out.json").suppliers[0].max_heat_kw) == (0, 500)
    assert 0.02 < load("out.json").pipes[0].friction_factor < 0.04
    assert "warning: suppliers: no heat_price_per_kwh given, so 1" in text


def test_check_summarises_and_warns(heatnet):
    Network(**village()).with_element("consumers", "inn", min_dp_pa=0.5).save("net.json")
    code, text = heatnet("check net.json")
    assert code == 0
    assert all(words in text for words in ("180.5 kW", "1.331 km", "54.5 mm", "1 warning", "Is it in bar?"))


def test_generate(heatnet):
    assert heatnet("generate --sites 8 --seed 4 --out drawn.json")[0] == 0
    assert heatnet("generate four-steps --out tables")[0] == 0
    assert (load("drawn.json"), load("tables")) == (
        instances.generate(8, seed=4),
        instances.example("four-steps"),
    )


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("solve missing.json", "missing.json: there is no such file"),
        ("solve net.json --out net.json", "would be overwritten"),
        ("solve net.json --out nowhere/result.json", "does not exist"),
        ("solve net.json --out result.txt", "name a result .json"),
        ("solve net.json --gap -1 --workers 0 --out result.json", "2 problems"),
        ("solve net.json --out result.geojson", "needs x_m and y_m"),
        ("plot net.json --kind profile", "is a network, not a result"),
        ("convert net.json other.json --set max_temp_c", "has no value"),
        ("convert net.json other.json --set max_temp_c=400", "kelvin"),
        ("generate demo --sites 4 --out other.json", "leave out --sites"),
        ("generate dmeo --out other.json", "did you mean 'demo'"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(heatnet, tmp_path, command, words):
    code, text = heatnet(command)
    assert (code, words in text) == (2, True), text
    assert [file.name for file in tmp_path.iterdir()] == ["net.json"]
    assert json.loads(Path("net.json").read_text(encoding="utf-8")) == village()


def test_a_local_failure_exits_with_4_and_names_the_limit(heatnet):
    Network(**village()).with_element("suppliers", "boiler", max_heat_kw=100).save("net.json")
    code, text = heatnet("solve net.json --method local")
    assert (code, "max_heat_kw" in text) == (4, True)


def test_help_loads_no_heavy_library():
    script = "import sys; from heatnet_cli.main import app; app(['--help'], standalone_mode=False)"
    loaded = subprocess.check_output(
        [sys.executable, "-c", f"{script}; print(*sys.modules)"], text=True
    ).split()
    assert "simulate" in loaded
    assert not {"numpy", "pydantic", "casadi", "rich", "matplotlib"} & set(loaded)


def test_check_loads_no_compiler(tmp_path):
    Network(**village()).save(path := tmp_path / "net.json")
    script = (
        f"import sys; from heatnet_cli.main import app; app(['check', {str(path)!r}], standalone_mode=False)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", f"{script}; print(*sys.modules)"], text=True)
    assert "pydantic" in loaded.split()
    assert "numba" not in loaded.split()


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
def test_ctrl_c_saves_the_best_point_so_far(tmp_path):
    instances.example("shape22-load30").save(tmp_path / "net.json")
    command = [
        sys.executable,
        "-m",
        "heatnet_cli",
        "solve",
        tmp_path / "net.json",
        "--out",
        tmp_path / "r.json",
    ]
    # A shell's background job ignores SIGINT, and its children would inherit that.
    listen = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True, **listen
    ) as run:
        next(line for line in run.stderr if "cost" in line)
        run.send_signal(signal.SIGINT)
        assert "Traceback" not in run.communicate(timeout=50)[1]
    assert (run.returncode, load_result(tmp_path / "r.json").status) == (0, "feasible")


def test_the_operators_questions(heatnet):
    assert heatnet("simulate net.json --out today.json")[0] == 0
    changes = "--change consumers.farm.min_dp_pa=2e4 --change settings.ambient_temp_c=5"
    code, text = heatnet(f"solve net.json --method local --scale-demand 2 {changes} --out more.nc")
    more = load_result("more.nc")
    assert (code, more.network.consumers[1].demand_kw, more.network.settings.ambient_temp_c) == (0, 120, 5)
    assert f"{more.saving:.4g} an hour" in text
    assert "consumer 'farm', min_dp_pa: 50000 in A, 20000 in B" in heatnet("compare today.json more.nc")[1]
    assert "10 kPa less saves" in heatnet("limits more.nc")[1]
    outlet_c = more.set_points().loc["boiler", "outlet_temp_c"]
    assert f"{outlet_c:.3f}" in heatnet("set-points more.nc")[1]
    assert heatnet("set-points more.nc --out room.csv")[0] == 0
    assert f"boiler,supplier,{round(outlet_c, 3)}," in Path("room.csv").read_text(encoding="utf-8")
    assert heatnet("plot net.json") == (0, "net-map.png\n")
    for command, message in [
        ("simulate net.json --change boiler=3", "--change: 'boiler=3' is not TABLE.ID.FIELD=VALUE"),
        ("simulate net.json --change suppliers.boilr.max_temp_c=3", "did you mean 'boiler'"),
        ("compare net.json more.nc", "net.json"),
        ("limits today.json", "the status is simulated"),
    ]:
        code, text = heatnet(command)
        assert code == 2
        assert message in text
