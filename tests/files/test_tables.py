import openpyxl
import pytest

import instances
from heatnet_ca import InputError, Network, load
from tests.support.random_networks import random_network
from tests.support.village import village

AWKWARD_IDS = ["=1+1", "-5", "@x", "'=x", "'t Zand", " padded ", "# 1", "NA", "1,5", 'a"b;c', "1e3", "a", "A"]
PIPES = "id,from,to,length_m,diameter_m,heat_loss_w_per_m_k\n"
PIPES += "main,works,007,1250,0.0545,0.25\nspur,007,Straße/Müller,80.5,0.0545,0.25\n"
GERMAN = PIPES.replace(",", ";").replace(".", ",")


def awkward():
    return Network(
        name="=name",
        meta={"crs": "EPSG:2056", "list": [1, {"ä": None}]},
        settings={"ambient_temp_c": [1.234, 0.1 + 0.2], "meta": {"a": 1}},
        steps_h=[1, 1 / 3],
        start="2025-10-26T02:00:00+02:00",
        time_zone="Europe/Berlin",
        nodes=[{"id": "n", "meta": {"remark": "two\nlines"}}],
        consumers=[{"id": id, "node": "n", "demand_kw": [kw, 1.001]} for kw, id in enumerate(AWKWARD_IDS)],
        suppliers=[{"id": "a", "node": "n", "max_temp_c": 90}],
    )


@pytest.fixture
def with_pipes(tmp_path):
    def load_with(text, encoding="utf-8"):
        Network(**village()).save(tmp_path)
        (tmp_path / "pipes.csv").write_bytes(text.encode(encoding))
        return load(tmp_path)

    return load_with


@pytest.mark.parametrize("name", ["net.json", "net.xlsx", "net"])
def test_saving_and_loading_loses_nothing(tmp_path, name):
    mixed = [random_network(seed, steps=1 + seed % 3, storages=seed % 2) for seed in range(8)]
    for network in (awkward(), instances.example("day-with-tank"), *mixed, Network(**village())):
        network.save(tmp_path / name)
        assert load(tmp_path / name) == network


def test_tables_written_again_are_the_same_bytes(tmp_path):
    awkward().save(tmp_path / "first")
    load(tmp_path / "first").save(tmp_path / "second")
    for file in (tmp_path / "first").iterdir():
        assert file.read_bytes() == (tmp_path / "second" / file.name).read_bytes()


def test_no_id_becomes_a_formula(tmp_path):
    awkward().save(tmp_path / "net.xlsx")
    awkward().save(tmp_path / "net")
    book = openpyxl.load_workbook(tmp_path / "net.xlsx")
    assert {cell.data_type for sheet in book for row in sheet.rows for cell in row} == {"s", "n"}
    assert "\n'=1+1," in (tmp_path / "net/consumers.csv").read_text(encoding="utf-8")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(with_pipes, encoding):
    assert with_pipes(PIPES, encoding) == Network(**village())


@pytest.mark.parametrize(
    "text",
    [
        GERMAN,
        GERMAN.replace("1250", "1.250"),
        GERMAN.replace("1250", "1\u202f250,00"),
        "sep=;\n" + GERMAN,
        "Pipes, as built\nsurveyed, 2024\n\n" + GERMAN + ";;;;;\n",
        PIPES.replace(",", "\t"),
        PIPES.replace(",", " , "),
        PIPES.replace("\n", "\r"),
        PIPES.replace("\n", ",,\r\n\r\n"),
        PIPES.replace("1250", '"1,250"'),
        PIPES.replace("007", '="007"'),
        PIPES.replace("ü", "u\u0308"),
        PIPES + "# checked in May\n",
        PIPES.replace("id,from,to,length_m", " ID ,From,To Node,Length (m)"),
        PIPES.replace("heat_loss_w_per_m_k", "Heat loss [W/(m·K)]"),
        PIPES.replace("diameter_m", "diameter_mm").replace("0.0545", "54.5"),
        PIPES.replace("length_m", "length_km").replace("1250", "1.250").replace("80.5", "0.0805"),
        PIPES.replace("0.0545", "DN 50"),
        PIPES.replace("diameter_m", "DN").replace("0.0545", "50"),
        PIPES.replace("id,", ",id,").replace("main", "0,main").replace("spur", "1,spur"),
    ],
)
def test_tables_as_people_save_them(with_pipes, text):
    assert with_pipes(text) == Network(**village())


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("id;from;to;length_m;dn\nmain;works;007;1.250;50", "line 2: length_m .* may mean 1.250 or 1250"),
        (PIPES.replace("80.5", "80,5"), "line 3: has more cells"),
        (PIPES.replace("1250", "long").replace("80.5", "80 kW"), "line 2: length_m.*line 3: length_m"),
        (PIPES.replace("length_m", "length"), "unknown column 'length': did you mean 'length_m'"),
        (PIPES.replace("diameter_m", "length_km"), "two columns give length_m"),
        (PIPES.replace("diameter_m", ""), "column 5 has values but no header"),
        (PIPES.replace("0.0545", "DN55"), "one of DN20"),
        ("", "no header with the column 'id'"),
    ],
)
def test_doubtful_tables_name_the_cause(with_pipes, text, words):
    with pytest.raises(InputError, match=f"(?s)pipes.csv: .*{words}"):
        with_pipes(text)


def test_units_sizes_and_remarks(tmp_path, with_pipes):
    pipes = "id,from,to,length_m,dn,comment\nmain,works,007,9,DN200,old\nspur,007,Straße/Müller,9,200,"
    main, spur = with_pipes(pipes).pipes
    assert (main.diameter_m, main.meta, spur.meta) == (0.2101, {"comment": "old"}, None)
    assert 0.4 < spur.heat_loss_w_per_m_k < 0.5
    (tmp_path / "consumers.csv").write_text(
        "id,node,demand_mw,min_dp_bar,return_temp_k\ninn,007,0.3,0.7,318.15"
    )
    header = "id,node,max_temp [°C],heat price [€/MWh],pump_efficiency,max_heat_kw"
    (tmp_path / "suppliers.csv").write_text(f"{header}\nb,works,90,65,75%,-", encoding="utf-8")
    (inn,), (boiler,) = load(tmp_path).consumers, load(tmp_path).suppliers
    assert (inn.demand_kw, inn.min_dp_pa, inn.return_temp_c) == (300, 70000, 45)
    assert (boiler.heat_price_per_kwh, boiler.pump_efficiency, boiler.max_heat_kw) == (0.065, 0.75, None)


def test_a_workbook_as_people_format_it(tmp_path):
    Network(**village()).save(path := tmp_path / "net.xlsx")
    book = openpyxl.load_workbook(path)
    book["nodes"]["A3"], book["nodes"]["A3"].number_format = 7, "000"
    book["nodes"]["XFD1048576"].number_format = "0.0"
    book["pipes"].merge_cells("E2:E3")
    book["consumers"].insert_rows(1, 2)
    book["consumers"]["A1"], book["consumers"].title = "Our customers", "Consumer "
    book.save(path)
    assert load(path) == Network(**village())
    book["pipes"]["D2"] = "=1000+250"
    book.save(path)
    with pytest.raises(InputError, match=r"sheet pipes: line 2: length_m .*never calculated"):
        load(path)


def test_a_table_that_is_not_used_or_missing_is_named(tmp_path, caplog):
    Network(**village()).save(tmp_path)
    (tmp_path / "storages.csv").rename(tmp_path / "tanks.csv")
    load(tmp_path)
    assert "tanks.csv is no table of a network" in caplog.text
    (tmp_path / "pipes.csv").rename(tmp_path / "pipse.csv")
    with pytest.raises(InputError, match="pipes is missing: rename 'pipse'"):
        load(tmp_path)
