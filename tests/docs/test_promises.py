"""What users rely on. Add to it freely; change or remove nothing."""

import importlib
import json
from pathlib import Path

import pytest
import xarray as xr

from heatnet_ca import load, load_result
from heatnet_ca.model.circuit import build_circuit
from heatnet_ca.model.verify import violations
from heatnet_ca.results import states_of
from tests.docs.reference import MARK, PAGE, reference

SAMPLES = Path(__file__).parents[1] / "samples"
PUBLIC = {
    "heatnet_ca": "Consumer InputError Network Node Pipe Result Settings Storage Supplier "
    "bound compare freeze_friction load load_result simulate solve symbolic_model",
    "heatnet_ca.diagnosis": "BindingLimit binding_limits head_setters missing_limits price_limits",
    "heatnet_ca.paper": "SETTINGS",
    "heatnet_ca.studies": "method_table plot_bounds plot_profile plot_starts run_table start_table study",
    "multiperiod": "Assumption solve two_stage_assumptions",
    "instances": "EXAMPLES example generate paper_set",
    "instances.exchange": "from_dhnx from_geojson from_networkx from_opendhn from_pandapipes "
    "to_networkx to_pandapipes",
}
FOR_OUR_OTHER_PACKAGES = {"explain_failure", "methods_of", "require_bounded"}


@pytest.mark.parametrize("name", PUBLIC)
def test_the_public_names_are_fixed_and_documented(name):
    module, manual = importlib.import_module(name), (PAGE.parent / "api.md").read_text(encoding="utf-8")
    names = PUBLIC[name].split()
    assert set(module.__all__) - FOR_OUR_OTHER_PACKAGES == set(names)
    assert [public for public in names if f"`{public}" not in manual] == []
    assert all(getattr(module, public) for public in names)


def test_the_field_reference_is_that_of_the_schema():
    assert PAGE.read_text(encoding="utf-8").partition(MARK)[2] == reference()


@pytest.mark.parametrize("name", ["network-1.json", "network-1.xlsx", "network-1"])
def test_stored_networks_open(name):
    assert load(SAMPLES / name).to_dict() == json.loads((SAMPLES / "network-1.json").read_bytes())


@pytest.mark.parametrize("name", ["result-1.json", "result-1.nc"])
def test_stored_results_open(name):
    result, stored = load_result(SAMPLES / name), json.loads((SAMPLES / "result-1.json").read_bytes())
    assert (result.status, result.cost, result.gap) == (stored["status"], stored["cost"], stored["gap"])
    assert result.network == load(SAMPLES / "network-1.json")
    for step, state in enumerate(states_of(result)):
        assert violations(build_circuit(result.network, step), state) == []
    with xr.open_dataset(SAMPLES / "result-1.nc") as dataset:
        xr.testing.assert_equal(result.to_xarray()[list(dataset)], dataset)
