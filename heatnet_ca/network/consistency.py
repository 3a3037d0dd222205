"""Checks that span several fields or elements.

They also run on the draft of a network that failed the schema, where any field may be None.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from heatnet_ca.errors import quoted, suggest
from heatnet_ca.network.elements import TABLES
from heatnet_ca.network.fields import values_of
from heatnet_ca.network.record import Record
from heatnet_ca.network.stamped_series import series_in
from heatnet_ca.network.time_axis import first_moment

if TYPE_CHECKING:
    from heatnet_ca.network.network import Network

_NODE_FIELDS = ("from_node", "to_node", "node", "return_node", "reference_node")
_ORDERED_FIELDS = (
    ("nodes", "min_pressure_pa", "max_pressure_pa"),
    ("storages", "initial_kwh", "capacity_kwh"),
    ("storages", "min_final_kwh", "capacity_kwh"),
)
_SUGGESTIONS = 20  # each searches all ids
_CENTURY_H = 876_600


def inconsistencies(network: Network) -> list[str]:
    checks = (
        no_supplier,
        repeated_ids,
        unknown_nodes,
        pipes_to_themselves,
        impossible_roughness,
        crossed_limits,
        conflicting_parts,
        set_points_without_parts,
        wrong_series_lengths,
        impossible_times,
        cut_off_from_heat,
    )
    return [problem for check in checks for problem in check(network)]


def no_supplier(network: Network) -> Iterator[str]:
    if not network.suppliers:
        yield "suppliers is empty: add at least one"


def repeated_ids(network: Network) -> Iterator[str]:
    for table, element in TABLES.items():
        for id, count in Counter(row.id for row in getattr(network, table)).items():
            if count > 1 and id is not None:
                yield f"{element.label_for(id)}: this id is used {count} times in {table}: give each its own"


def unknown_nodes(network: Network) -> Iterator[str]:
    ids = {node.id for node in network.nodes} - {None}
    unknown = (link for link in _node_references(network) if link[2] is not None and link[2] not in ids)
    for count, (record, name, node) in enumerate(unknown):
        remedy = suggest(node, sorted(ids) if count < _SUGGESTIONS else (), "add it to nodes")
        yield f"{record.label}: {record.name_in_files(name)} is {quoted(node)}, which is no node: {remedy}"


def pipes_to_themselves(network: Network) -> Iterator[str]:
    for pipe in network.pipes:
        if pipe.from_node == pipe.to_node is not None:
            yield f"{pipe.label}: from and to are both {quoted(pipe.to_node)}: join two different nodes"


def impossible_roughness(network: Network) -> Iterator[str]:
    for pipe in network.pipes:
        if pipe.friction_factor is not None or pipe.roughness_m is None or pipe.diameter_m is None:
            continue
        if pipe.roughness_m < 1e-12:
            yield f"{pipe.label}: roughness_m is 0, so no friction: raise it, or give friction_factor"
        elif pipe.roughness_m >= pipe.diameter_m / 2:
            yield f"{pipe.label}: roughness_m is {pipe.roughness_m:g}, which fills the pipe. Is it in mm?"


def crossed_limits(network: Network) -> Iterator[str]:
    for table, lower, upper in _ORDERED_FIELDS:
        for row in getattr(network, table):
            low, high = getattr(row, lower), getattr(row, upper)
            if low is not None and high is not None and low > high:
                yield f"{row.label}: {lower} is {low:g}, above {upper} of {high:g}: correct one of them"


def conflicting_parts(network: Network) -> Iterator[str]:
    for pipe in network.pipes:
        if pipe.pump_max_dp_pa is not None and set(values_of(pipe.valve)) - {"open"}:
            yield f"{pipe.label}: it has a valve and a pump_max_dp_pa: put them on two pipes in a row"
    for unit in network.consumers:
        fixed = max(values_of(unit.bypass_kg_s), default=0)
        if unit.max_bypass_kg_s is not None and fixed > unit.max_bypass_kg_s:
            yield (
                f"{unit.label}: bypass_kg_s is {fixed:g}, above max_bypass_kg_s of "
                f"{unit.max_bypass_kg_s:g}: correct one of them"
            )
    for plant in network.suppliers:
        if plant.start_cost and not min(values_of(plant.min_heat_kw), default=0):
            yield (
                f"{plant.label}: start_cost needs a min_heat_kw above 0 in every step, or a trickle would "
                "count as running: give its least load"
            )


def set_points_without_parts(network: Network) -> Iterator[str]:
    for pipe in network.pipes:
        if pipe.set_boost_pa is not None and pipe.pump_max_dp_pa is None:
            yield f"{pipe.label}: set_boost_pa needs a booster: give it a pump_max_dp_pa"
        if pipe.set_flow_kg_s is not None and pipe.set_valve_dp_pa is not None:
            yield f"{pipe.label}: a throttle holds set_flow_kg_s or set_valve_dp_pa, not both: keep one"
    for plant in network.suppliers:
        if plant.set_flow_kg_s is not None and plant.set_heat_kw is not None:
            yield f"{plant.label}: it holds set_heat_kw or set_flow_kg_s, not both: keep one"


def wrong_series_lengths(network: Network) -> Iterator[str]:
    steps = f"steps_h has {network.step_count}: give one for each step, or a single number"
    remedy = steps if network.steps_h else "steps_h is missing: give the hours of each step"
    for record in network.records():
        for name, series in series_in(record):
            if len(series) != network.step_count:
                yield f"{record.label}: {name} has {len(series)} values, but {remedy}"


def impossible_times(network: Network) -> Iterator[str]:
    if sum(network.hours) > _CENTURY_H:
        yield "steps_h adds up to more than a century. Is it in seconds? Divide by 3600"
    if network.start is not None:
        try:
            first_moment(network.start, network.time_zone)
        except ValueError as error:
            yield f"start {error}"


def cut_off_from_heat(network: Network) -> Iterator[str]:
    ids = {node.id for node in network.nodes}
    links = (
        link for link in _node_references(network) if link[1] in ("from_node", "to_node", "node") or link[2]
    )
    if not network.suppliers or any(node is None or node not in ids for _, _, node in links):
        return  # a faulty reference is reported already, and cuts the network by itself
    sources = (*network.suppliers, *network.storages)
    fed = connected_nodes(network, "supply", (unit.node for unit in sources))
    drained = connected_nodes(network, "return", (unit.return_node or unit.node for unit in sources))
    for unit in network.consumers:
        if not any(values_of(unit.demand_kw) + values_of(unit.bypass_kg_s)) and unit.max_bypass_kg_s is None:
            continue
        if unit.node not in fed:
            yield f"{unit.label}: no supply pipes join its node {quoted(unit.node)} to a supplier: connect it"
        elif (node := unit.return_node or unit.node) not in drained:
            yield f"{unit.label}: no return pipes lead from its node {quoted(node)} to a supplier: connect it"
    side = network.settings.reference_side or "supply"
    reference = network.settings.reference_node or network.suppliers[0].node
    if reference not in (fed if side == "supply" else drained):
        yield f"settings: no {side} pipes join reference_node {quoted(reference)} to a supplier: change it"


def connected_nodes(network: Network, side: str, origins: Iterable[str]) -> set[str]:
    """The nodes that pipes of one side join to `origins`. Without networkx, as every load runs this."""
    neighbours = defaultdict(list)
    for pipe in network.pipes:
        if pipe.side in ("both", side, None):
            neighbours[pipe.from_node].append(pipe.to_node)
            neighbours[pipe.to_node].append(pipe.from_node)
    reached, frontier = set(), set(origins)
    while frontier:
        reached |= frontier
        frontier = {other for node in frontier for other in neighbours[node]} - reached
    return reached


def _node_references(network: Network) -> Iterator[tuple[Record, str, str]]:
    for record in network.records():
        fields = vars(record)
        yield from ((record, name, fields[name]) for name in _NODE_FIELDS if name in fields)
