"""Saving and loading a result, in the format that its path implies."""

import os
from pathlib import Path

from heatnet_ca.errors import InputError, blamed_on
from heatnet_ca.files.atomic import require_writable
from heatnet_ca.files.grids import write_tables
from heatnet_ca.files.json_text import read_json, write_json
from heatnet_ca.files.networks import names_tables
from heatnet_ca.network import Network
from heatnet_ca.results.document import from_document, to_document
from heatnet_ca.results.geojson import require_coordinates
from heatnet_ca.results.result import Result


def load_result(path: str | os.PathLike[str]) -> Result:
    """Read a result, with its network, from a .json or .nc file."""
    with blamed_on(path):
        if Path(path).suffix.lower() == ".nc":
            from heatnet_ca.results.dataset import read_netcdf

            return read_netcdf(Path(path))
        return from_document(read_json(Path(path)))


def require_savable(network: Network, path: str | os.PathLike[str]) -> None:
    """Refuse a path that could not take the result, before time is spent on a solve."""
    suffix = Path(path).suffix.lower()
    if suffix in (".json", ".nc", ".geojson", ".xlsx"):
        require_writable(path)
    elif not names_tables(Path(path)) or os.path.isfile(path):
        raise InputError("name a result .json, .nc, .xlsx or .geojson, or a folder for CSV files", path)
    elif os.path.exists(Path(path, "pipes.csv")) and not os.path.exists(Path(path, "summary.csv")):
        raise InputError("holds the tables of a network, which would be overwritten: name another", path)
    else:
        require_writable(Path(path, "summary.csv") if os.path.isdir(path) else path)
    if suffix == ".geojson":
        require_coordinates(network)


def save_result(result: Result, path: str | os.PathLike[str]) -> None:
    require_savable(result.network, path)
    path = Path(path)
    match path.suffix.lower():
        case ".json":
            write_json(to_document(result), path)
        case ".geojson":
            write_json(result.to_geojson(), path)
        case ".nc":
            from heatnet_ca.results.dataset import write_netcdf

            write_netcdf(result, path)
        case _:
            from heatnet_ca.results.frames import to_rows

            write_tables(to_rows(result), path)
