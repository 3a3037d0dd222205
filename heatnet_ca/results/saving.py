"""Saving and loading a result, in the format that its path implies."""

import os
from pathlib import Path

from heatnet_ca.errors import InputError, blamed_on
from heatnet_ca.files.atomic import require_writable
from heatnet_ca.files.json_text import read_json, write_json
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
    if suffix not in (".json", ".nc", ".geojson"):
        raise InputError("name a result .json, .nc, .xlsx or .geojson, or a folder for CSV files", path)
    require_writable(path)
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
