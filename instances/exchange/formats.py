"""Which tool wrote a file or a folder, and reading it whichever that is."""

from pathlib import Path

from heatnet_ca.errors import InputError
from heatnet_ca.files.json_text import read_json
from heatnet_ca.files.networks import foreign_format, load
from heatnet_ca.network import Network
from heatnet_ca.results import Result, load_result
from instances.exchange.dhnx.reading import from_dhnx
from instances.exchange.draft import Values, with_values
from instances.exchange.opendhn import from_opendhn
from instances.exchange.pandapipes.reading import from_pandapipes

_IMPORTERS = {"pandapipes": from_pandapipes, "dhnx": from_dhnx, "opendhn": from_opendhn}


def read_any(path: Path, values: Values) -> Network | Result:
    match _format_of(path):
        case "network":
            return with_values(load(path), values, str(path))
        case "result" if values:
            raise InputError("is a result, whose fields cannot be set: leave out --set", path)
        case "result":
            return load_result(path)
        case tool:
            return _IMPORTERS[tool](path, values=values)


def _format_of(path: Path) -> str:
    if (path / "producers.csv").exists():
        return "dhnx"
    if any(path.glob("substations.csv")) or any(path.glob("*/substations.csv")):
        return "opendhn"
    if path.suffix.lower() == ".json":
        return foreign_format(read_json(path)) or "network"
    return "result" if path.suffix.lower() == ".nc" else "network"
