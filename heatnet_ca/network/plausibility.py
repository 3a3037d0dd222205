"""What is allowed but unlikely: probable unit slips and loose ends."""

from collections.abc import Iterator
from statistics import median

import numpy as np

from heatnet_ca.network.consistency import connected_nodes
from heatnet_ca.network.fields import Quantity, values_of
from heatnet_ca.network.network import Network
from heatnet_ca.network.record import Record

_FASTEST_M_S = 15  # pipes are sized for 1 to 3


def doubts(network: Network) -> list[str]:
    """Warnings about a valid network, each naming element and field."""
    checks = (
        unusual_values,
        demand_beyond_the_pipes,
        prices_of_different_scale,
        unconnected_nodes,
        idle_parts,
    )
    return [doubt for check in checks for doubt in check(network)]


def unusual_values(network: Network) -> Iterator[str]:
    for record in network.records():
        for name, kind in record.kinds().items():
            if not isinstance(kind, Quantity):
                continue
            low, high = kind.usual
            odd = next((v for v in values_of(getattr(record, name)) if v and not low <= v <= high), None)
            if odd is not None:
                size, slip = ("large", kind.if_large) if odd > high else ("small", kind.if_small * (odd > 0))
                yield f"{record.label}: {name} is {odd:g}, which is unusually {size}. {slip}".rstrip()


def demand_beyond_the_pipes(network: Network) -> Iterator[str]:
    area_m2 = dict.fromkeys((node.id for node in network.nodes), 0.0)
    for pipe in network.pipes:
        for node in (pipe.from_node, pipe.to_node) if pipe.side != "return" else ():
            area_m2[node] += 0.785 * pipe.diameter_m**2
    sources = (*network.suppliers, *network.storages)
    hottest_c = max(max(values_of(vars(unit)["max_temp_c"])) for unit in sources)
    kj_per_m3_k = network.settings.heat_capacity_kj_per_kg_k * network.settings.density_kg_per_m3
    supplied = {unit.node for unit in sources}
    for unit in network.consumers:
        demand_kw, spread_k = max(values_of(unit.demand_kw)), hottest_c - min(values_of(unit.return_temp_c))
        if unit.node in supplied or spread_k <= 0 or not area_m2[unit.node]:
            continue
        if (speed := demand_kw / (kj_per_m3_k * spread_k * area_m2[unit.node])) > _FASTEST_M_S:
            yield (
                f"{unit.label}: demand_kw is {demand_kw:g}, for which water would have to arrive at "
                f"{speed:.0f} m/s. Is it in W, or in kWh a year?"
            )


def prices_of_different_scale(network: Network) -> Iterator[str]:
    prices = [(unit, max(map(abs, values_of(unit.heat_price_per_kwh)))) for unit in network.suppliers]
    if paid := [price for _, price in prices if price]:
        typical = min(paid) if len(paid) == 2 else median(paid)
        for unit, price in prices:
            if price > 200 * typical:
                yield f"{unit.label}: heat_price_per_kwh is {price:g}, far above the others. Is it per MWh?"


def missing_prices(network: Network) -> Iterator[str]:
    """Beside prices that are given, the default of 1 per kWh is hardly meant."""
    payers = {
        name: [record for record in network.records() if _pays(record, name)]
        for name in ("heat_price_per_kwh", "power_price_per_kwh")
    }
    if not any(name in record.model_fields_set for name, records in payers.items() for record in records):
        return
    for name, records in payers.items():
        if lacking := [record.label for record in records if name not in record.model_fields_set]:
            yield (
                f"{', '.join(lacking)}: no {name} is given, so it is 1 per kWh, although other prices are "
                "given. Give one, or 0 if it is free"
            )


def _pays(record: Record, price: str) -> bool:
    """A pipe pays only for a pump, and a heat pump's heat is free beyond its power."""
    fields = vars(record)
    if price == "heat_price_per_kwh":
        return price in fields and fields.get("source_temp_c") is None
    return price in fields and fields.get("pump_max_dp_pa", True) is not None


def unconnected_nodes(network: Network) -> Iterator[str]:
    sources = (*network.suppliers, *network.storages)
    live = connected_nodes(network, "supply", (unit.node for unit in sources))
    live |= connected_nodes(network, "return", (unit.return_node or unit.node for unit in sources))
    for node in network.nodes:
        if node.id not in live:
            yield f"{node.label}: no pipes join it to a supplier, so it stays dry"


def idle_parts(network: Network) -> Iterator[str]:
    """Fields that have no effect, and plants that can never run."""
    for records, field, needed in (
        (network.pipes, "pump_efficiency", "pump_max_dp_pa"),
        (network.pipes, "power_price_per_kwh", "pump_max_dp_pa"),
        (network.suppliers, "carnot_share", "source_temp_c"),
        (network.consumers, "max_bypass_kg_s", "min_supply_temp_c"),
    ):
        for record in records:
            if field in record.model_fields_set and getattr(record, needed) is None:
                yield f"{record.label}: {field} is of no use without {needed}: give that too"
    for pipe in network.pipes:
        for field, valves in (
            ("set_valve", ("switch", "throttle")),
            ("set_valve_dp_pa", ("throttle",)),
            ("set_flow_kg_s", ("throttle",)),
        ):
            if field in pipe.model_fields_set and set(values_of(pipe.valve)).isdisjoint(valves):
                yield f"{pipe.label}: {field} is of no use unless its valve is {' or '.join(valves)}"
    for plant in network.suppliers:
        for lower, upper in (("min_temp_c", "max_temp_c"), ("min_heat_kw", "max_heat_kw")):
            low, high = getattr(plant, lower), getattr(plant, upper)
            if low is not None and high is not None and np.greater(low, high).all():
                yield f"{plant.label}: {lower} is above {upper}, so it never runs"
