import json

import openpyxl
import pytest

from heatnet_ca import Network, load
from tests.support.village import village


@pytest.fixture
def with_tables(tmp_path):
    """The village as a folder of CSV files, with some of them replaced, or removed by None."""

    def load_with(**tables):
        Network(**village()).save(tmp_path)
        for name, text in tables.items():
            (tmp_path / f"{name}.csv").unlink(missing_ok=True)
            if text is not None:
                (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
        return load(tmp_path)

    return load_with


@pytest.fixture
def with_sheets(tmp_path):
    """The village as a workbook, with some sheets replaced. A pair is a value and its number format."""

    def load_with(**tables):
        Network(**village()).save(path := tmp_path / "net.xlsx")
        book = openpyxl.load_workbook(path)
        for name, rows in tables.items():
            if name in book:
                del book[name]
            sheet = book.create_sheet(name)
            for row, values in enumerate(rows, 1):
                for column, value in enumerate(values, 1):
                    value, shown = value if isinstance(value, tuple) else (value, None)
                    cell = sheet.cell(row, column, value)
                    cell.number_format = shown or cell.number_format
        book.save(path)
        return load(path)

    return load_with


@pytest.fixture
def with_series(tmp_path):
    """The village in JSON, with one field of its inn or its boiler taken from a CSV file."""

    def load_with(text, column="inn", field="demand_kw", **top):
        document = village(**top)
        table = "suppliers" if "price" in field else "consumers"
        document[table][0][field] = f"load.csv#{column}"
        (tmp_path / "load.csv").write_text(text, encoding="utf-8")
        (tmp_path / "net.json").write_text(json.dumps(document))
        network = load(tmp_path / "net.json")
        return network, getattr(getattr(network, table)[0], field)

    return load_with
