"""A network from GeoJSON layers."""

import logging
import math
import os
from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path

from heatnet_ca.errors import InputError
from heatnet_ca.network import Network
from instances.exchange.draft import Draft, Values
from instances.exchange.gis.properties import read_properties

logger = logging.getLogger(__name__)

File = str | os.PathLike[str]
Files = File | Sequence[File]


def from_geojson(
    pipes: Files,
    consumers: Files,
    suppliers: Files,
    storages: Files = (),
    *,
    fields: Mapping[str, str] | None = None,
    values: Values | None = None,
    snap_m: float = 0.5,
    reach_m: float = 25.0,
    crs: str | None = None,
    findings: File | None = None,
) -> Network:
    """Join layers of lines and points into a network. What stays unconnected is left out, with a warning.

    Args:
        pipes: One or more files of lines, each a trench. The other layers hold points or outlines.
        fields: The property that gives each field, as in `{"demand [MW]": "P_MAX", "pipes.id": "NR"}`.
        values: Fields to set, keyed `FIELD`, `TABLE.FIELD` or `ID.FIELD`.
        snap_m: An end this near to another end, or to a line, is joined to it.
        reach_m: A consumer, supplier or storage is joined to a pipe that is at most this far away.
        crs: The system of files that name none, such as "EPSG:25832", or "local" for plain metres.
        findings: A GeoJSON file to write, with a point for each place that a warning is about.
    """
    if not (find_spec("shapely") and find_spec("pyproj")):
        raise InputError(
            'GeoJSON layers need shapely and pyproj: run pip install ".[gis]" in heatnet\'s folder'
        )
    from instances.exchange.gis.assembly import Assembly
    from instances.exchange.gis.findings import save_findings, warnings_of
    from instances.exchange.gis.layers import Plane, read_layer

    given = {"pipes": pipes, "consumers": consumers, "suppliers": suppliers, "storages": storages}
    paths = {table: _paths(files) for table, files in given.items()}
    _require_sound(paths, snap_m, reach_m, findings)
    layers = [read_layer(table, path, crs) for table in paths for path in paths[table]]
    plane = Plane(layers[0])
    layers = [plane.take(layer) for layer in layers]
    draft = Draft(str(layers[0].path), {"meta": {"crs": plane.crs.to_string()}} if plane.crs else {})
    assembly = Assembly(draft, layers, read_properties(draft, layers, fields or {}))
    assembly.join(snap_m, reach_m)
    # These come first, as they may explain why a field is missing.
    for warning in (*draft.notes, *warnings_of(assembly.findings, plane)):
        logger.warning("%s", warning)
    draft.notes.clear()
    if findings is not None:
        save_findings(assembly.findings, plane, Path(findings))
    return draft.finish(values)


def _paths(files: Files) -> list[Path]:
    return [Path(files)] if isinstance(files, str | os.PathLike) else [Path(file) for file in files]


def _require_sound(
    paths: dict[str, list[Path]], snap_m: float, reach_m: float, findings: File | None
) -> None:
    for table in ("pipes", "suppliers"):
        if not paths[table]:
            raise InputError(f"there is no layer of {table}: name one")
    for name, metres in (("snap", snap_m), ("reach", reach_m)):
        if not 0 <= metres < math.inf:
            raise InputError(f"{name} is {metres:g} m: give a distance of 0 or more")
    if findings and any(Path(findings).resolve() == p.resolve() for own in paths.values() for p in own):
        raise InputError("is a layer, which would be overwritten: choose another name", findings)
