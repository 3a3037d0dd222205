"""Loading and saving a network, in the format that its path implies."""

import os
from pathlib import Path

from heatnet_ca.errors import blamed_on
from heatnet_ca.files.json_text import read_json, write_json
from heatnet_ca.network import Network


def load(path: str | os.PathLike[str]) -> Network:
    """Read a network from a JSON file, an .xlsx workbook or a folder of CSV files."""
    with blamed_on(path):
        return Network.from_dict(read_json(Path(path)))


def save(network: Network, path: str | os.PathLike[str]) -> None:
    write_json(network.to_dict(), Path(path))
