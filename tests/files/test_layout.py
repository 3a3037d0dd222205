"""What people put around a table."""

import json
import zipfile

import openpyxl
import pytest

from heatnet_ca import InputError, Network, load
from heatnet_ca.files.degrees import to_utm
from tests.support.village import village

HEADER, ROWS = "id;node;demand_kw;min_dp_pa\n", "inn;007;120,5;\nfarm;Straße/Müller;60;50000\n"
NODES = "id;height_m\nworks;\n007;\nStraße/Müller;\n"
PIPES = "id;from;to;length_m;{}\nmain;works;007;9;{}\nspur;007;Straße/Müller;9;50\n"
SERIES = "time;inn\n2025-01-15 00:00;1\n2025-01-15 01:00;2\n"


@pytest.mark.parametrize(
    "text",
    [
        "id;node;Demand;min dp\n;;MW;bar\ninn;007;0,1205;\nfarm;Straße/Müller;0,06;0,5",
        HEADER + "[-];[-];[kW];(Pa)\n" + ROWS,
        HEADER + "Einheit;Text;kW;Pa\n" + ROWS,
        HEADER + ROWS + "Total;;180,5;\n",
        HEADER + ROWS + "I alt:;;180,5\nMittelwert;;90\n\n* estimated\nSource: billing; 2024\nMüller",
        HEADER + ROWS + ";Summe;180,5\n",
        HEADER + ROWS + "Összesen;;180,5\nEstimated values",
        HEADER + ROWS + "Total;-;180,5;-",
        HEADER + ROWS + ";;180,5\n",
        HEADER + ROWS + "Total;2 consumers;180,5\n",
        HEADER + ROWS + "1) without the new barn\nStand:;01.02.2025",
        HEADER + ROWS.replace("\n", "\nSubtotal north;;120,5\n", 1),
        HEADER + ROWS.replace("50000", "50000;ask again"),
        HEADER.replace("\n", ";;;\n") + ROWS.replace("50000", "50000;;factor;1,2") + ";;;;;and so on",
    ],
)
def test_consumers_among_other_things(with_tables, text):
    assert with_tables(consumers=text) == Network(**village())


def test_what_is_left_out_is_named(with_tables, caplog):
    assert with_tables(nodes=NODES + "Total;3\nHeights are from the survey") == Network(**village())
    assert "left out as a total or a footnote: line 5 ('Total'), 6 ('Heights" in caplog.text


def test_an_element_is_never_taken_for_a_total(with_tables):
    network = with_tables(
        nodes=NODES + "Total;\n",
        pipes=PIPES.format("DN", 50) + "Sum;007;Total;9;50",
        consumers=HEADER + ROWS + "Total;Total;5;\nSchool at the old mill;007;5;",
    )
    assert (len(network.nodes), len(network.pipes), len(network.consumers)) == (4, 3, 4)


@pytest.mark.parametrize("row", ["barn;;5;", "barn", "School at the old mill;007;;", "Hall of the town;;5;"])
def test_an_unfinished_element_is_no_footnote(with_tables, row):
    with pytest.raises(InputError, match="is missing"):
        with_tables(consumers=HEADER + ROWS + row)


@pytest.mark.parametrize("below", ["Summe;3", ";3", "Jahresarbeit;3\nSource: meter 12", "\n1) estimated"])
def test_totals_below_a_series(with_series, below):
    assert with_series(SERIES + below)[1] == (1, 2)


@pytest.mark.parametrize("below", [";7", "2025-01-15 02:00;", "2025-01-15 2h;4"])
def test_an_unfinished_step_is_no_total(with_series, below):
    with pytest.raises(InputError, match="line 4"):
        with_series(SERIES + below)


def test_a_series_in_a_workbook_of_its_own(tmp_path):
    book = openpyxl.Workbook()
    sheet = book.create_sheet("meters")
    for row in (["hour", "inn", "farm"], [None, "MW"], [1, 1, 3], [2, 2, 4, None, "checked"]):
        sheet.append(row)
    sheet.merge_cells("B2:C2")
    book.save(tmp_path / "load.xlsx")
    document = village(consumers=[{"id": "farm", "node": "007", "demand_kw": "load.xlsx#farm"}])
    (tmp_path / "net.json").write_text(json.dumps(document))
    assert load(tmp_path / "net.json").consumers[0].demand_kw == (3000, 4000)


@pytest.mark.parametrize(("size", "diameter_m"), [("125.0", 0.1325), ("DN 125,0", 0.1325), ("1000", 0.994)])
def test_nominal_sizes(with_tables, size, diameter_m):
    assert with_tables(pipes=PIPES.format("DN", size)).pipes[0].diameter_m == diameter_m


@pytest.mark.parametrize(
    "header", ["Year", "Material", "Owner", "Name", "Outer diameter [mm]", "Depth [m]", "Type", "Street side"]
)
def test_a_column_of_ones_own_goes_to_meta(with_tables, caplog, header):
    assert with_tables(pipes=PIPES.format(f"DN;{header}", "50;0")).pipes[0].meta == {header: "0"}
    assert f"the column {header!r} is no field, so it goes to meta" in caplog.text


@pytest.mark.parametrize(
    "header", ["roughnes_m", "Rougness [mm]", "Wall roughness", "sied", "Max flow [l/s]"]
)
def test_a_misspelt_field_is_no_column_of_ones_own(with_tables, header):
    with pytest.raises(InputError, match="unknown column"):
        with_tables(pipes=PIPES.format(f"DN;{header}", "50;1"))


def test_nodes_follow_from_the_pipes(with_tables, caplog):
    assert with_tables(nodes=None) == Network(**village())
    with_tables(nodes=None, pipes=PIPES.format("DN", 50) + "ring;works;07;9;50")
    assert "the node '07': is it misspelt?" in caplog.text
    with pytest.raises(InputError, match="'wroks', which is no node"):
        with_tables(nodes=None, suppliers="id,node,max_temp_c\nboiler,wroks,90")


def test_degrees_become_metres(with_tables):
    network = with_tables(nodes="id;Lat [°];lon\nworks;45.000;9\n007;45,001;9\nStraße/Müller;;")
    works, inn, _ = network.nodes
    assert (works.x_m, works.y_m, works.meta) == (500_000, 4_982_950.4, {"lon": 9, "lat": 45})
    assert (inn.y_m - works.y_m, network.meta) == (pytest.approx(111.09, abs=0.02), {"crs": "EPSG:32632"})
    assert to_utm([(0, 0)]) == ([(166_021.44, 0)], "EPSG:32631")


def test_a_table_beyond_the_limit_is_refused_before_it_is_parsed(with_tables, tmp_path, monkeypatch):
    monkeypatch.setattr("heatnet_ca.files.grids.Grid.rows", None)
    monkeypatch.setattr("openpyxl.load_workbook", None)
    with pytest.raises(InputError, match=r"nodes\.csv: has more than the limit of 200000 rows"):
        with_tables(nodes="id\n" + "n\n" * 201_000)
    Network(**village()).save(tmp_path / "small.xlsx")
    rows = b"<row><c><v>1</v></c></row>" * 201_000 + b"</sheetData>"
    with (
        zipfile.ZipFile(tmp_path / "small.xlsx") as small,
        zipfile.ZipFile(tmp_path / "big.xlsx", "w") as big,
    ):
        for name in small.namelist():
            data = small.read(name)
            big.writestr(name, data.replace(b"</sheetData>", rows) if "sheet2" in name else data)
    with pytest.raises(InputError, match="sheet nodes: has more than the limit"):
        load(tmp_path / "big.xlsx")
