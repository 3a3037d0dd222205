"""`heatnet gis`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from heatnet_ca.errors import InputError, quoted
from heatnet_cli.common import require_other_file
from heatnet_cli.convert import Assignments, values_of


def gis(
    out: Annotated[Path, Argument(help="The network to write: .json, .xlsx or a folder.")],
    pipes: Annotated[list[Path], Option(help="Lines, each a trench. Every layer option may be repeated.")],
    consumers: Annotated[list[Path], Option(help="Points or outlines.")],
    suppliers: Annotated[list[Path], Option(help="Points or outlines.")],
    storages: Annotated[list[Path] | None, Option(help="Points or outlines.")] = None,
    fields: Annotated[
        list[str] | None,
        Option("--field", metavar="[TABLE.]FIELD=PROPERTY", help="Such as 'demand [MW]=P_MAX' or dn=SIZE."),
    ] = None,
    assignments: Assignments = None,
    snap: Annotated[float, Option(help="Join a pipe's end to what is within so many metres.")] = 0.5,
    reach: Annotated[float, Option(help="Join a building to a pipe within so many metres.")] = 25.0,
    crs: Annotated[
        str | None, Option(help="For layers that name no system: such as EPSG:25832, or local for metres.")
    ] = None,
    findings: Annotated[Path | None, Option(help="Save the places of the warnings as GeoJSON.")] = None,
) -> None:
    """Join GeoJSON layers into a network, and say what stays unconnected, and where."""
    from instances.exchange import from_geojson

    for layer in (*pipes, *consumers, *suppliers, *(storages or ())):
        require_other_file(out, layer)
    network = from_geojson(
        pipes,
        consumers,
        suppliers,
        storages or (),
        fields=dict(map(_mapping, fields or ())),
        values=values_of(assignments),
        snap_m=snap,
        reach_m=reach,
        crs=crs,
        findings=findings,
    )
    network.save(out)
    print(f"{out}: {network}")


def _mapping(text: str) -> tuple[str, str]:
    key, _, name = text.partition("=")
    if not name.strip():
        raise InputError(f"--field {quoted(text)} names no property: write FIELD=PROPERTY, such as dn=SIZE")
    return key.strip(), name.strip()
