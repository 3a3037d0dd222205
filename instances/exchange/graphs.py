"""networkx graphs, both ways: sites are nodes, trenches are edges, and units are lists on their node."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from heatnet_ca.errors import InputError
from heatnet_ca.network import Network
from instances.exchange.draft import SCHEMAS, Draft, Record, Values, listed

if TYPE_CHECKING:
    import networkx

UNIT_TABLES = ("consumers", "suppliers", "storages")
# A node that carries one of these fields is itself such a unit.
TELLING_FIELDS = {"demand_kw": "consumers", "max_temp_c": "suppliers"}


def to_networkx(network: Network) -> networkx.MultiDiGraph:
    """The network as a graph whose edges run `from` → `to` and are keyed by pipe id. Nothing is lost."""
    import networkx

    document = network.to_dict()
    tables = {table: document.pop(table, []) for table in ("nodes", "pipes", *UNIT_TABLES)}
    # A graph orders edges and units by node, but the first supplier is the default pressure reference.
    order = {table: [record["id"] for record in records] for table, records in tables.items()}
    graph = networkx.MultiDiGraph(**document, order=order)
    graph.add_nodes_from((node.pop("id"), node) for node in tables["nodes"])
    graph.add_edges_from((pipe.pop("from"), pipe.pop("to"), pipe.pop("id"), pipe) for pipe in tables["pipes"])
    for table in UNIT_TABLES:
        for unit in tables[table]:
            graph.nodes[unit.pop("node")].setdefault(table, []).append(unit)
    return graph


def from_networkx(graph: networkx.Graph, *, values: Values | None = None) -> Network:
    """Read a graph of any networkx class whose attributes are named like the fields of a network.

    Args:
        graph: Nodes list their units under `consumers`, `suppliers` and `storages`. For short, a node with
            `demand_kw` is a consumer and one with `max_temp_c` a supplier.
        values: Fields to set, keyed `FIELD`, `TABLE.FIELD` or `ID.FIELD`.
    """
    if not hasattr(graph, "is_multigraph"):
        raise InputError(f"expected a networkx graph, not {type(graph).__name__}")
    top = {key: _plain(value) for key, value in graph.graph.items() if key in Network.model_fields}
    draft = Draft("networkx graph", top)
    unknown: set[str] = set()
    for node, attributes in graph.nodes(data=True):
        _add_site(draft, str(node), _plain(attributes), unknown)
    edges = graph.edges(keys=True, data=True) if graph.is_multigraph() else _keyed(graph)
    for start, end, key, attributes in edges:
        name = key if isinstance(key, str) else f"{start}-{end}" + (f"-{key}" if key else "")
        ends = {"id": name, "from": str(start), "to": str(end)}
        draft.add("pipes", ends | _known("pipes", _plain(attributes), unknown))
    for table, ids in graph.graph.get("order", {}).items():
        rank = {name: place for place, name in enumerate(ids)}
        draft.records(table).sort(key=lambda record, rank=rank: rank.get(record["id"], len(rank)))  # type: ignore[misc]
    if unknown:
        draft.notes.append(f"attributes {listed(sorted(unknown), 20)} are no fields of a network: left out")
    return draft.finish(values)


def _keyed(graph: networkx.Graph) -> list[tuple[Any, Any, int, Record]]:
    return [(start, end, 0, attributes) for start, end, attributes in graph.edges(data=True)]


def _add_site(draft: Draft, name: str, attributes: Record, unknown: set[str]) -> None:
    units = {table: attributes.pop(table, []) for table in UNIT_TABLES}
    for table, records in units.items():
        if not isinstance(records, list) or not all(isinstance(record, dict) for record in records):
            raise InputError(f"node {name!r}: {table} must be a list of dictionaries", source=draft.source)
    if "capacity_kwh" in attributes:
        draft.problems.append(f"node {name!r}: give a storage as storages=[{{'capacity_kwh': ...}}]")
    for telling, table in TELLING_FIELDS.items():
        if telling in attributes:
            own = SCHEMAS[table].model_fields.keys() - {"id", "meta"}
            units[table].append({key: attributes.pop(key) for key in list(attributes) if key in own})
    if isinstance(attributes.get("pos"), list):
        attributes = dict(zip(("x_m", "y_m"), attributes.pop("pos"), strict=False)) | attributes
    draft.add("nodes", _known("nodes", attributes, unknown) | {"id": name})
    for table, records in units.items():
        for record in records:
            draft.add(table, {"id": name} | record | {"node": name})


def _known(table: str, attributes: Record, unknown: set[str]) -> Record:
    fields = SCHEMAS[table].model_fields
    unknown.update(str(key) for key in attributes if key not in fields)
    return {key: value for key, value in attributes.items() if key in fields}


def _plain(value: Any) -> Any:
    """A copy in plain Python types, so that the user's graph is never changed."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value
