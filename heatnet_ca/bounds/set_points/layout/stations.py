"""Write the plants and tanks. Those between the same two points form a station."""

from collections import defaultdict

import numpy as np

from heatnet_ca.bounds.kernels.intervals import HUGE
from heatnet_ca.bounds.reductions.branch_curves import HEAD
from heatnet_ca.bounds.reductions.core import weight_pa
from heatnet_ca.bounds.reductions.ranges import may_charge, may_discharge, outlet_range_k, pump_price
from heatnet_ca.bounds.set_points.layout.draft import DATA_ROUNDING, Draft, Row, Sum
from heatnet_ca.bounds.set_points.tables import NONE
from heatnet_ca.model.circuit import Circuit
from heatnet_ca.model.components.pumped import PumpedUnits
from heatnet_ca.model.physics import ZERO_CELSIUS_K


def sources_by_station(circuit: Circuit) -> dict[tuple[int, int], list[int]]:
    """By hot and cold point. Sources are numbered with the suppliers first, then the tanks."""
    stations = defaultdict(list)
    for source, (hot, cold) in enumerate(
        zip(circuit.of_sources("hot"), circuit.of_sources("cold"), strict=True)
    ):
        stations[int(hot), int(cold)].append(source)
    return dict(stations)


def add_stations(draft: Draft) -> None:
    stations = sources_by_station(draft.circuit)
    for (hot, cold), sources in stations.items():
        _add_station(draft, hot, cold, sources, is_alone=sum(at == hot for at, _ in stations) == 1)


def _add_station(draft: Draft, hot: int, cold: int, sources: list[int], *, is_alone: bool) -> None:
    weight, first = weight_pa(draft.circuit), len(draft.rows["units"])
    most_heat = 2 * draft.most_kg_s * (draft.hottest_k - draft.coldest_k)
    flow, drawn = (draft.variable(low, draft.most_kg_s, NONE) for low in (-draft.most_kg_s, 0))
    head, fed = (draft.variable(-most, most, draft.at[hot]) for most in (HUGE, most_heat))
    equation, lift_pa = draft.add_pressure(head, hot, cold, HEAD), weight[cold] - weight[hot]
    if lift_pa:
        equation.terms.append((draft.variable(lift_pa, lift_pa, NONE), 1))
    draft.inject(flow, hot, cold, 1)
    units = _add_units(draft, sources, most_heat)
    draft.station_sums.append(Sum([(flow, -1), *((unit["flow"], unit["sign"]) for unit in units)]))
    if any(unit["sign"] < 0 for unit in units):
        pumps = [(unit["pumped"], 1) for unit in units if unit["sign"] > 0]
        draft.station_sums.append(Sum([(flow, -1), (drawn, -1), *pumps]))
    draft.rows["stations"].append(
        dict(
            hot=draft.point_row[hot],
            cold=draft.point_row[cold],
            flow=flow,
            drawn=drawn,
            fed=fed,
            lift_pa=lift_pa,
            head=head,
            excess=units[0]["outlet"] if len(units) == 1 else draft.excess[hot],
            first=first,
            end=first + len(units),
            is_alone=is_alone,
        )
    )


def _add_units(draft: Draft, sources: list[int], most_heat: float) -> list[Row]:
    """A tank, of which a station has one at most, is a unit for each direction."""
    circuit, suppliers, tanks = draft.circuit, draft.circuit.suppliers, draft.circuit.tanks
    tank, per_kw = sources[-1] - len(suppliers), 1 / circuit.heat_capacity_kj_per_kg_k
    charges = tank >= 0 and bool(may_charge(circuit)[tank])
    charge = -tanks.min_heat_kw[tank] * per_kw if charges else 0.0
    units = []
    for plant in (source for source in sources if source < len(suppliers)):
        heat = (0, min(suppliers.max_heat_kw[plant] * per_kw, most_heat + charge))
        units.append(_add_plant(draft, plant, HUGE if charges else draft.most_kg_s, heat))
        if charges:  # the tank may take some of its water, which is then not pumped
            units[-1]["pumped"] = draft.variable(0, draft.most_kg_s, units[-1]["flow"].junction)
    if tank >= 0:
        least, most = tanks.min_heat_kw[tank] * per_kw, tanks.max_heat_kw[tank] * per_kw
        most_kg_s, heat = (
            draft.most_kg_s * may_discharge(circuit)[tank],
            np.clip([least, most], 0, [np.inf, most_heat]),
        )
        units.append(giving := _add_unit(draft, tanks, tank, 1, most_kg_s, tuple(heat)))
        if charges:
            units.append(taking := _add_unit(draft, tanks, tank, -1, HUGE, (max(-most, 0), charge)))
            giving["opposite"], taking["opposite"] = taking["flow"], giving["flow"]
    return units


def _add_plant(draft: Draft, plant: int, most_kg_s: float, heat: tuple[float, ...]) -> Row:
    circuit, suppliers = draft.circuit, draft.circuit.suppliers
    can_run = suppliers.min_excess_k[plant] <= suppliers.max_excess_k[plant]
    unit = _add_unit(
        draft, suppliers, plant, 1, min(most_kg_s, suppliers.max_flow_kg_s[plant]) * can_run, heat
    )
    lowest_k, capacity = outlet_range_k(circuit)[0][plant], circuit.heat_capacity_kj_per_kg_k
    unit["outlet"].low = lowest_k - DATA_ROUNDING * abs(lowest_k)
    unit["min_heat"] = max(suppliers.min_heat_kw[plant], 0) / capacity * (1 - DATA_ROUNDING)
    unit["running_price"] = suppliers.running_price_per_h[plant]
    if suppliers.is_heat_pump[plant]:
        unit["outlet"].junction = unit["flow"].junction
        unit["power_price"] = suppliers.power_price_per_kwh[plant] * capacity / suppliers.carnot_share[plant]
        unit["source_k"] = suppliers.source_excess_k[plant]
        unit["ambient_kelvin"] = circuit.ambient_temp_c + ZERO_CELSIUS_K
    return unit


def _add_unit(
    draft: Draft, table: PumpedUnits, number: int, sign: int, most_kg_s: float, heat: tuple[float, ...]
) -> Row:
    circuit, hot, cold = draft.circuit, int(table.hot[number]), int(table.cold[number])
    flow = draft.variable(0, most_kg_s, draft.at[hot])
    if sign > 0:
        outlet = draft.variable(draft.coldest_k, max(table.max_excess_k[number], draft.coldest_k))
        draft.add_passage(flow, cold, hot, outlet)
    else:
        outlet = draft.variable(min(circuit.tanks.min_excess_k[number], draft.hottest_k), draft.hottest_k)
        draft.add_passage(flow, hot, cold, outlet)
    draft.rows["units"].append(
        dict(
            source=number + len(circuit.suppliers) * (table is circuit.tanks),
            station=len(draft.rows["stations"]),
            flow=flow,
            heat=draft.variable(heat[0], heat[1], NONE),
            outlet=outlet,
            pumped=flow,
            opposite=NONE,
            sign=sign,
            price=table.heat_price_per_kwh[number] * circuit.heat_capacity_kj_per_kg_k,
            pump_price=pump_price(circuit, table)[number] if sign > 0 else 0.0,
            max_dp_pa=min(table.max_dp_pa[number], HUGE) if sign > 0 else HUGE,
            min_inlet_k=-HUGE if sign > 0 else max(circuit.tanks.charge_excess_k[number], -HUGE),
            **dict.fromkeys(("min_heat", "running_price", "power_price", "source_k", "ambient_kelvin"), 0.0),
        )
    )
    return draft.rows["units"][-1]
