import openpyxl
import pytest

from heatnet_ca import InputError, load, simulate, solve
from heatnet_ca.network.elements import TABLES
from heatnet_ca.network.plausibility import doubts
from instances.template import village, write_template


@pytest.fixture
def path(tmp_path):
    write_template(tmp_path / "town.xlsx")
    return tmp_path / "town.xlsx"


def test_it_reads_back_without_a_warning_and_has_something_to_save(path, caplog):
    network = load(path)
    assert (network, doubts(network), caplog.text) == (village(), [], "")
    today = simulate(network)
    assert today.notes == ()
    assert solve(network, "local").cost < 0.97 * today.cost


def test_every_field_has_help_and_a_header_that_is_understood(path):
    book = openpyxl.load_workbook(path)
    for table, element in TABLES.items():
        helps, headers = list(book[table].values)[:2]
        assert len(headers) == len(element.kinds())
        assert all(help.endswith(".") for help in helps)
    headers = [cell.value for cell in book["storages"][2]]
    tank = {"id": "007", "node": "works", "capacity [kWh]": 900, "max_temp [°C]": 90, "max_dp [kPa]": 300}
    tank |= {"loss [per h]": 0.01, "power_price [per kWh]": 0.25}
    assert tank.keys() <= set(headers)
    book["storages"].append([tank.get(header) for header in headers])
    book["pipes"].append(["new", "works", "school", 100, "DN80"])
    book.save(path)
    network = load(path)
    assert (network.storages[0].id, network.storages[0].max_dp_pa) == ("007", 3e5)
    assert (network.storages[0].loss_per_h, network.pipes[-1].diameter_m) == (0.01, 0.0825)


def test_it_overwrites_nothing(path):
    before = path.read_bytes()
    with pytest.raises(InputError, match="exists"):
        write_template(path)
    assert path.read_bytes() == before


def test_the_currency_must_agree_with_the_prices(path):
    book = openpyxl.load_workbook(path)
    header = next(cell for cell in book["suppliers"][2] if cell.value.startswith("heat_price"))
    header.value = "heat_price [€/MWh]"
    book.save(path)
    assert load(path).suppliers[0].heat_price_per_kwh == pytest.approx(8e-5)
    header.value = "heat_price [CHF/MWh]"
    book.save(path)
    with pytest.raises(InputError, match=r"currency is EUR, but .* is in CHF"):
        load(path)
