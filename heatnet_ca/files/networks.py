"""Loading and saving a network, in the format that its path implies."""

import logging
import os
from pathlib import Path
from typing import Any

from heatnet_ca.errors import InputError, blamed_on
from heatnet_ca.files.grids import write_tables
from heatnet_ca.files.json_text import read_json, write_json
from heatnet_ca.files.series import with_series
from heatnet_ca.files.table_reading import read_tables
from heatnet_ca.files.table_writing import to_tables
from heatnet_ca.network import Network
from heatnet_ca.network.plausibility import missing_prices

log = logging.getLogger(__name__)

_NO_NETWORK = {
    "result": "is a result: name a network",
    "pandapipes": "is a pandapipes network: import it with heatnet convert",
}


def load(path: str | os.PathLike[str]) -> Network:
    """Read a network from a JSON file, an .xlsx workbook or a folder of CSV files."""
    with blamed_on(path):
        network = Network.from_dict(_document(Path(path)))
    for warning in missing_prices(network):
        log.warning("%s", warning)
    return network


def _document(file: Path) -> Any:
    if os.path.isdir(file) or file.suffix.lower() in (".xlsx", ".xlsm"):
        return read_tables(file)
    if file.suffix.lower() in (".csv", ".tsv"):
        raise InputError("is one table: name the folder that holds all the tables of the network")
    document = read_json(file)
    if foreign := foreign_format(document):
        raise InputError(_NO_NETWORK[foreign])
    return with_series(document, file.parent)


def save(network: Network, path: str | os.PathLike[str]) -> None:
    file = Path(path)
    if file.suffix.lower() == ".json":
        write_json(network.to_dict(), file)
    elif names_tables(file):
        write_tables(to_tables(network), file)
    else:
        raise InputError("name a network .json or .xlsx, or a folder for CSV files", path)


def foreign_format(document: object) -> str | None:
    """What a JSON file is, if it is of a known kind other than a network."""
    fields = document if isinstance(document, dict) else {}
    if str(fields.get("format")).startswith("heatnet-result"):
        return "result"
    return "pandapipes" if fields.get("_class") == "pandapipesNet" else None


def holds_result(path: Path) -> bool:
    """Whether a file is a result that loads back, and so no network."""
    if path.suffix.lower() != ".json":
        return path.suffix.lower() == ".nc"
    with blamed_on(path):
        return foreign_format(read_json(path)) == "result"


def names_tables(path: Path) -> bool:
    return path.suffix.lower() in (".xlsx", "") or os.path.isdir(path)
