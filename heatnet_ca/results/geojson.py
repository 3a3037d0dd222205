"""A result as GeoJSON features, for a GIS."""

from typing import Any

from heatnet_ca.errors import InputError
from heatnet_ca.network import Network
from heatnet_ca.network.elements import TABLES
from heatnet_ca.results.document import tables_of
from heatnet_ca.results.result import Result


def to_features(result: Result, crs: str | None = None) -> dict[str, Any]:
    network, tables = result.network, tables_of(result)
    require_coordinates(network)
    place = {node.id: [node.x_m, node.y_m] for node in network.nodes}

    def geometry(table: str, element: Any) -> dict[str, Any]:
        if table == "pipes":
            return {"type": "LineString", "coordinates": [place[element.from_node], place[element.to_node]]}
        return {"type": "Point", "coordinates": place[element.id if table == "nodes" else element.node]}

    features = [
        {
            "type": "Feature",
            "geometry": geometry(table, element),
            "properties": {"kind": element.noun, "id": element.id} | tables[table].get(element.id, {}),
        }
        for table in TABLES
        for element in getattr(network, table)
    ]
    crs = crs or str((network.meta or {}).get("crs") or "")
    # RFC 7946 knows only degrees, but GIS programs still honour this older way to name a projection.
    named = {"crs": {"type": "name", "properties": {"name": crs}}} if crs else {}
    return {"type": "FeatureCollection", **named, "features": features}


def require_coordinates(network: Network) -> None:
    if lacking := [node for node in network.nodes if node.x_m is None or node.y_m is None]:
        count = f"{len(lacking)} of {len(network.nodes)} nodes lack them"
        raise InputError(f"{lacking[0].label}: GeoJSON needs x_m and y_m, and {count}: add them")
