"""A result as an xarray Dataset, and as NetCDF."""

import io
import json
from datetime import UTC
from itertools import accumulate
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import xarray as xr

from heatnet_ca.errors import InputError
from heatnet_ca.files.atomic import write_atomically
from heatnet_ca.files.text import read_bytes
from heatnet_ca.model.circuit import Floats
from heatnet_ca.network import Network
from heatnet_ca.results.document import DAMAGED, FIGURES, FORMAT, assemble, header_of, read_header
from heatnet_ca.results.pipe_loads import pipe_ends
from heatnet_ca.results.quantities import COLUMNS, STEP_COLUMNS, WHERE_ABSENT, columns_in_use
from heatnet_ca.results.result import Result

_TABLES = COLUMNS | {"steps": STEP_COLUMNS}
# NetCDF attributes hold neither None nor nested data, so all but the tables travels in this one, as JSON.
_HEADER = "heatnet_header"


def to_dataset(result: Result) -> xr.Dataset:
    network = result.network
    figures = {name: value for name in FIGURES if (value := getattr(result, name)) is not None}
    coords = {_noun(t): np.array([e.id for e in getattr(network, t)], str) for t in _tables_in(network)[:-1]}
    variables: dict[str, Any] = {
        _variable(table, field): (
            ("time",) if table == "steps" else ("time", _noun(table)),
            result.values[table][field].copy(),
            {"units": column.unit.replace("°C", "degC"), "long_name": column.meaning},
        )
        for table in (_tables_in(network) if result.values else ())
        for field, column in columns_in_use(network, table).items()
    }
    for end, ids in pipe_ends(network).items() if result.values and network.pipes else ():
        about = {"units": "id", "long_name": f"the node at its end '{end}'"}
        variables[_variable("pipes", end)] = ("pipe", np.array(ids, object), about)
    attrs = {"format": FORMAT, "name": network.name} | figures
    dataset = xr.Dataset(variables, coords | _time_coords(network), attrs)
    return dataset if network.steps_h else dataset.isel(time=0, drop=True)


def write_netcdf(result: Result, path: Path) -> None:
    dataset = to_dataset(result).assign_attrs({_HEADER: json.dumps(header_of(result))})
    with write_atomically(path) as temporary:
        dataset.to_netcdf(temporary, engine="h5netcdf")


def read_netcdf(path: Path) -> Result:
    data = io.BytesIO(read_bytes(path))
    try:
        # h5py goes first: where the attributes are damaged, h5netcdf prints a traceback besides raising.
        with h5py.File(data) as file:
            document = json.loads(dict(file.attrs)[_HEADER])
        dataset = xr.load_dataset(data, engine="h5netcdf", decode_times=False, decode_timedelta=False)
    except Exception as error:  # the HDF5 library has no one exception for a damaged file
        raise InputError("is not a NetCDF result of heatnet, or is damaged") from error
    header, network = read_header(document)

    def column(table: str, field: str) -> Floats:
        shape = (network.step_count,) + (() if table == "steps" else (len(getattr(network, table)),))
        if table not in _tables_in(network):
            return np.empty(shape)
        if _variable(table, field) not in dataset and (table, field) in WHERE_ABSENT:
            return np.full(shape, WHERE_ABSENT[table, field])
        try:
            variable = dataset[_variable(table, field)].transpose("time", ..., missing_dims="ignore")
            if table != "steps":
                variable = variable.sel({_noun(table): [e.id for e in getattr(network, table)]})
            return variable.to_numpy().astype(float).reshape(shape)
        except (KeyError, ValueError):
            raise InputError(f"{_variable(table, field)} does not fit the network: {DAMAGED}") from None

    tables = _TABLES if dataset.data_vars else {}
    return assemble(header, network, {t: {field: column(t, field) for field in tables[t]} for t in tables})


def _tables_in(network: Network) -> list[str]:
    return [*(table for table in COLUMNS if getattr(network, table)), "steps"]


def _noun(table: str) -> str:
    return table.removesuffix("s")


def _variable(table: str, field: str) -> str:
    return f"{_noun(table)}_{field}"


def _time_coords(network: Network) -> dict[str, Any]:
    """Times with a zone are held in UTC, as numpy and NetCDF know no zones."""
    times: Any
    if (axis := network.time_axis) is None:
        times = list(accumulate(network.hours[:-1], initial=0.0))
        attrs = {"long_name": "time since the start", "units": "h"}
    else:
        starts = [t.astimezone(UTC).replace(tzinfo=None) if t.tzinfo else t for t in axis.starts()]
        times, zone = np.array(starts, "datetime64[ns]"), axis.start.tzinfo
        attrs = {"long_name": "time (UTC)", "time_zone": str(zone)} if zone else {"long_name": "time"}
    return {
        "time": ("time", times, attrs),
        "step_h": ("time", list(network.hours), {"long_name": "length of the step", "units": "h"}),
    }
