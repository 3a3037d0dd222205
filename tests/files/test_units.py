"""Anything that looks like a unit is understood or refused."""

import pytest

from heatnet_ca import InputError, Network, load
from heatnet_ca.network import Settings
from heatnet_ca.network.elements import TABLES
from heatnet_ca.network.spelling import unit_of
from heatnet_ca.network.units import SAME, stem_of, unit_for
from tests.support.village import village

DEMAND, PRICE, TEMP = "demand_kw", "heat_price_per_kwh", "return_temp_c"
BOILER = "id;node;max_temp_c;{}\nboiler;works;95;{}\n"


def quarter_hours(header, value=80):
    return f"time;{header}\n2025-01-15 00:00;{value}\n2025-01-15 00:15;{value}\n"


def cases(field, value, headers):
    return [(field, header, value) for header in headers.split("|")]


@pytest.mark.parametrize(
    ("field", "header", "value"),
    [
        *cases(DEMAND, 80, "Bar Centrale|Straße/Müller|Haus A/B|Boiler 5 MW [kW]|load_kw_min|[kWh/h]|HKW 2"),
        *cases(DEMAND, 8e4, "Load [MWth]|Load (MW_th) north|Load in MW|Last / MW|LoadMW|Load MW 2024|Q/MW"),
        *cases(DEMAND, 8e4, "Varme [MJ/s]|Last [MW therm.]|Load [MW, mean]|Load [MW(th)]|Нагрузка, МВт"),
        *cases(DEMAND, 8e4, "Load [1000 kW]|Load (megawatts)|Haus (Nord) [MW]|load_mwh_h|loadmw"),
        *cases(DEMAND, 320, "Heat [kWh]|heat_kwh|Heat [kWh/15min]|Heat [kWh per step]|Heat kWh (net)"),
        *cases(DEMAND, 3.2e5, "Heat [MWh]|Wärme MWh_th|Heat [MW·h]"),
        *cases(DEMAND, 0.08, "power_W|Load (W)"),
        (DEMAND, "Heat [GJ]", 88888.89),
        (DEMAND, "Load [Gcal/h]", 93040),
        (DEMAND, "Load [therm/h]", 2344.569),
        (DEMAND, "Load [MMBtu/hr]", 23445.69),
        *cases(PRICE, 0.08, "Zone [DE-LU] [€/MWh] as published|Pris DKK/MWh|price_eur_mwh|Cena (zł/MWh)"),
        *cases(PRICE, 0.08, "Price per MWh|Price [THB/MWh]|Price [US$/MWh]|Preis [EUR je MWh netto]|kr./MWh"),
        *cases(PRICE, 0.8, "Preis [Cent/kWh]|Pris [øre/kWh]|Preis Rp./kWh|Price (p/kWh)|[€ct/kWh]|[GBp/kWh]"),
        *cases(PRICE, 0.8, "price_ct_kwh|Hinta [snt/kWh]|Price in cents per kWh|Prix [c€/kWh]"),
        *cases(PRICE, 0.08, "Price [C$/MWh]|Plant C €/MWh|Zone T EUR/MWh|gas_per_mwh|PriceEURMWh"),
        (PRICE, "Price [€/GJ]", 0.288),
        (PRICE, "Price [k€/MWh]", 80),
        *cases(TEMP, 80, "Return [°C]|Return (deg C)|Return ℃|Return ºC"),
        *cases(TEMP, 26.66667, "Return [°F]|temp_F"),
    ],
)
def test_the_unit_of_a_series_is_understood(with_series, field, header, value):
    assert with_series(quarter_hours(header), header, field)[1] == pytest.approx((value, value), rel=1e-6)


@pytest.mark.parametrize(
    ("field", "header"),
    [
        *(
            (DEMAND, f"Load {unit}")
            for unit in ("[m³/h]", "(t/h)", "[%]", "[PS]", "[MWh/a]", "kWh/m2", "MVA")
        ),
        *((DEMAND, f"Load {unit}") for unit in ("€/MWh", "°C", "foo/h", "[kW] x1000", "[kW] [MW]", "[mW]")),
        *((DEMAND, header) for header in ("heat_mwh_per_year", "price_eur_mwh", "Zählerstand [MWh]")),
        *(
            (PRICE, f"Price {unit}")
            for unit in ("[€]", "EUR", "[€/t]", "[€/MW]", "fils/kWh", "[MWh]", "(ct)")
        ),
        (PRICE, "SpotPriceDKK"),
        (TEMP, "Return [kW]"),
    ],
)
def test_any_other_unit_of_a_series_is_refused(with_series, field, header):
    with pytest.raises(InputError, match=r"load\.csv: the column"):
        with_series(quarter_hours(header), header, field)


@pytest.mark.parametrize(
    "text",
    [
        "time;inn\n;MW\n2025-01-15 00:00;0,5",
        "time;inn\nTime;Load\ndd.mm.yyyy;[MW]\n2025-01-15 00:00;0,5",
        ";MW\ntime;inn\n2025-01-15 00:00;0,5",
        "All values in MW\ntime;inn\n2025-01-15 00:00;0,5",
        "# unit: MWh\ntime;inn\n2025-01-15 00:00;0,5",
        "time;inn\n2025-01-15 00:00;0,5\n\n* in MW, as measured",
        "time;inn;Einheit\n2025-01-15 00:00;0,5;MW",
        "time;inn\n2025-01-15 00:00;0,5 MW",
        "time;inn;;\n2025-01-15 00:00;0,5;;values in MW",
        "Unit;MW\ntime;farm;inn\n2025-01-15 00:00;1;0,5",
        "The 5 MW plant\ntime;inn\n2025-01-15 00:00;500",
        "time;inn [MW]\n2025-01-15 00:00;0,5",
    ],
)
def test_a_unit_counts_wherever_it_stands(with_series, text):
    assert with_series(text)[1] == (500,)


def test_a_doubtful_unit_draws_a_warning(with_series, caplog):
    assert with_series(quarter_hours("Load (Lots)"), "Load (Lots)")[1] == (80, 80)
    assert "'(Lots)' in 'Load (Lots)' is not read as a unit" in caplog.text


def test_energy_takes_the_steps_of_the_network(with_series):
    assert with_series("inn [kWh]\n10\n10", steps_h=[0.5, 2])[1] == (20, 5)
    with pytest.raises(InputError, match="needs the length of each step"):
        with_series("inn [kWh]\n10\n10")


@pytest.mark.parametrize("name", ["net", "net.xlsx"])
def test_an_id_that_looks_like_a_unit_is_none(tmp_path, name):
    consumers = [{"id": id, "node": "007", "demand_kw": [1, 2]} for id in ("[MW]", "5 MWh", "kW", "Total")]
    network = Network(**village(consumers=consumers, steps_h=[0.5, 0.5]))
    network.save(tmp_path / name)
    assert load(tmp_path / name) == network


def test_every_unit_of_the_schema_is_known():
    for record in (Network, Settings, *TABLES.values()):
        for name, kind in record.kinds().items():
            if unit := unit_of(kind):
                assert unit_for(name.removeprefix(stem_of(name, unit)), unit) == SAME, name
                assert stem_of(name, unit) != name


@pytest.mark.parametrize(
    ("header", "cell", "field", "value"),
    [
        ("Heat price [DKK/MWh]", "650", PRICE, 0.65),
        ("Heat price (Cent/kWh) 2025", "6,5", PRICE, 0.065),
        ("heat_price_sek_per_mwh", "650", PRICE, 0.65),
        ("Heat price [€/MWh]", "65,00 €", PRICE, 0.065),
        ("Maximum heat in MWth", "3", "max_heat_kw", 3000),
        ("Max. heat / MW", "3", "max_heat_kw", 3000),
        ("max_heat_kw [kW]", "3", "max_heat_kw", 3),
        ("Max heat", "3 MW", "max_heat_kw", 3000),
        ("Max Δp [bar]", "6", "max_dp_pa", 6e5),
        ("Max dp [mWS]", "10", "max_dp_pa", 98066.5),
        ("Max dp [bar(g)]", "6", "max_dp_pa", 6e5),
        ("Pump efficiency [%]", "75", "pump_efficiency", 0.75),
        ("Pump efficiency [%]", "75 %", "pump_efficiency", 0.75),
        ("Pump efficiency [-]", "0,75", "pump_efficiency", 0.75),
    ],
)
def test_the_unit_of_a_field_is_understood(with_tables, header, cell, field, value):
    (boiler,) = with_tables(suppliers=BOILER.format(header, cell)).suppliers
    assert getattr(boiler, field) == pytest.approx(value)


@pytest.mark.parametrize(
    ("header", "cell", "words"),
    [
        ("Heat price [€/MWh];Power price [DKK/MWh]", "1;2", "DKK.*€.*one currency"),
        ("Heat price [SEK/MWh];Power price [ct/kWh]", "1;2", "one currency"),
        ("Heat price [€/MWh]", "65 $", "one currency"),
        ("Heat price [€/t]", "65", "'€/t' is no unit of heat_price"),
        ("Max heat [MWh]", "3", "is an energy"),
        ("max_heat_kw [MW]", "3", "unknown column"),
        ("Max heat [kW]", "3 MW", "its header has another unit"),
        ("Pump efficiency [%]", "0,75", "write 75%"),
        ("Max haet [MW]", "3", "did you mean 'max_heat_mw'"),
        ("Price [€/MWh]", "3", r"did you mean '\w+_price \[€/MWh\]'"),
        ("Efficiency", "0,7", "did you mean 'pump_efficiency'"),
    ],
)
def test_a_doubtful_field_is_refused(with_tables, header, cell, words):
    with pytest.raises(InputError, match=words):
        with_tables(suppliers=BOILER.format(header, cell))


def test_a_currency_may_go_by_several_names(with_tables):
    text = BOILER.format("Heat price [kr/MWh];Power price [øre/kWh]", "400;150")
    assert with_tables(suppliers=text).suppliers[0].power_price_per_kwh == 1.5


def test_a_suggestion_keeps_the_unit(with_tables):
    with pytest.raises(InputError, match="did you mean 'diameter_mm'"):
        with_tables(pipes="id,from,to,length_m,dn,Inner diameter [mm]\nmain,works,007,1,50,54.5")
    with pytest.raises(InputError, match="convert it from mw to kW, and name it 'demand_kw'"):
        Network(**village(consumers=[{"id": "inn", "node": "007", "demand_mw": 1}]))


def test_settings_with_a_column_of_units(with_tables):
    text = (
        "field;value;unit\nname;Ost;\nreference pressure;6;bar\nambient_temp_c;8;°C\nstart;15.01.2025 06:00"
    )
    network = with_tables(settings=text)
    assert (network.settings.reference_pressure_pa, network.start) == (6e5, "2025-01-15T06:00:00")
    with pytest.raises(InputError, match="no header with the column"):
        with_tables(settings="field;value [bar]\nreference_pressure_pa;6")


@pytest.mark.parametrize("header", ["Pump efficiency [%]", "pump_efficiency"])
@pytest.mark.parametrize("cell", [(0.75, "0%"), (0.75, "0.0 %"), (75, '0" %"'), (75, r"0\%")])
def test_a_cell_formatted_as_per_cent(with_sheets, header, cell):
    rows = [["id", "node", "max_temp_c", header], ["boiler", "works", 95, cell]]
    assert with_sheets(suppliers=rows).suppliers[0].pump_efficiency == 0.75


def test_other_number_formats(with_sheets):
    head = ["id", "node", "max_temp_c", "Capacity", "Loss [%/h]", "Power price [€/MWh]"]
    tank = ["tank", "works", (90, '0 "°C"'), (4, '0.0 "MWh"'), (0.005, "0.0%"), (220, "#,##0.00\\ [$€-407]")]
    (found,) = with_sheets(storages=[head, tank]).storages
    assert (found.capacity_kwh, found.loss_per_h, found.power_price_per_kwh) == (4000, 0.005, 0.22)
    head[4] = "Loss [%/d]"
    assert (1 - with_sheets(storages=[head, tank]).storages[0].loss_per_h) ** 24 == pytest.approx(0.995)


def test_a_blank_price_beside_given_ones_is_named(with_tables, caplog):
    with_tables()
    assert not caplog.text
    with_tables(suppliers=BOILER.format("Heat price [€/MWh]", "65") + "waste;007;80;\n")
    assert "supplier 'waste': no heat_price_per_kwh is given, so it is 1 per kWh" in caplog.text
    assert "supplier 'boiler', supplier 'waste': no power_price_per_kwh" in caplog.text


@pytest.mark.parametrize("demand_kw", [-5, [1, -5]])
def test_a_negative_demand_points_to_a_supplier(demand_kw):
    with pytest.raises(InputError, match="add a supplier"):
        Network(**village(consumers=[{"id": "inn", "node": "007", "demand_kw": demand_kw}], steps_h=[1, 1]))
