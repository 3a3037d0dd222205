"""Random towns as utilities have them: houses on service pipes, sized streets, rings and unlike plants.

A seed's town is a promise: the order of the draws and every constant here are pinned by a test.
"""

import math
from dataclasses import dataclass
from itertools import cycle
from statistics import NormalDist

import numpy as np

from heatnet_ca.errors import InputError
from heatnet_ca.model.circuit import Floats, nikuradse_friction, pipe_resistance
from heatnet_ca.network import Consumer, Network, Node, Pipe, Settings, Supplier
from heatnet_ca.network.catalogue import CATALOGUE, DENSITY_KG_PER_M3, ROUGHNESS_M, PipeSize
from instances import witness
from instances.layout import Layout
from instances.plan import Plan, sized_pipe
from instances.rng import StableRandom
from instances.streets import choose_rings, distances_m, draw_streets

CORNER_SHARE = 0.42  # of the sites; the others are houses
SERVICE_PIPE_M = (8, 35)
MEDIAN_PEAK_KW, PEAK_SIGMA = 40, 0.9  # of a log-normal distribution
MAX_PEAK_KW = 60_000  # of the town: what one DN450 pipe can feed
RETURN_TEMPS_C, LEAST_TEMPS_C, LEAST_DP_PA = (35, 48), (60, 60, 65), 5e4

SIZES = [CATALOGUE[dn] for dn in (20, 25, 32, 40, 50, 65, 80, 100, 125, 150, 200, 250, 300, 350, 400, 450)]
STREET_SIZES = SIZES[2:]
DESIGN_SPREAD_K, DESIGN_GRADIENT_PA_PER_M = 35, 120
PUMP_HEAD_PA, RETURN_PRESSURE_PA, PUMP_EFFICIENCY, POWER_PRICE = 8e5, 4e5, 0.75, 0.22
SET_TEMP_C, MARGIN_K = 105, 2


@dataclass(frozen=True)
class PlantType:
    name: str
    max_temp_c: float
    share_of_peak: float
    heat_price_per_kwh: float


BOILER = PlantType("boiler", 110, 1.3, 0.085)
SIDE_PLANTS = (
    PlantType("wood", 90, 0.3, 0.05),
    PlantType("waste-heat", 78, 0.12, 0.03),
    PlantType("heat-pump", 85, 0.2, 0.062),
    PlantType("chp", 95, 0.1, 0.045),
)


@dataclass(frozen=True)
class Plant:
    type: PlantType
    site: int
    capacity_kw: int
    heat_price_per_kwh: float


def draw_town(rng: StableRandom, sites: int, suppliers: int, loops: int, load: float) -> Network:
    """The first sites are street corners, and the others houses. The boiler can serve them all alone."""
    corners = max(round(CORNER_SHARE * sites), 1)
    if suppliers > corners:
        raise InputError(
            f"suppliers is {suppliers}: give at most {corners}, one for each street corner, or more sites"
        )
    streets, spare = draw_streets(rng, corners)
    if loops > len(spare):
        raise InputError(f"a town of {sites} sites has room for {len(spare)} loops: ask for fewer loops")
    layout = _with_houses(rng, streets, sites - corners)
    peak_kw = np.r_[np.zeros(corners), _draw_peaks_kw(rng, sites - corners)]
    return_c = np.array([round(rng.between(*RETURN_TEMPS_C), 1) for _ in range(sites)])
    wanted_c = [rng.pick(LEAST_TEMPS_C) for _ in range(sites)]
    rings = choose_rings(rng, streets, spare, loops)
    side_plants = _draw_side_plants(rng, streets, suppliers - 1, math.fsum(peak_kw))
    plan = _sized_plan(layout, rings, peak_kw, side_plants)

    ambient_c, demand_kw = round(15 - 10 * load), plan.demand_kw(load)
    grid = plan.grid(witness.Water("exponential", ambient_c, return_c))
    supply = witness.steady_supply(grid, demand_kw, SET_TEMP_C)
    if supply is None:
        raise InputError("no steady state was found for this town: give another seed, or ask for fewer loops")
    needed_pa = witness.MARGIN * (2 * supply.drop_pa.max() + LEAST_DP_PA)
    head_pa = max(PUMP_HEAD_PA, 1e5 * math.ceil(needed_pa / 1e5))
    boiler_kw = BOILER.share_of_peak * math.fsum(peak_kw) + plan.most_lost_kw(BOILER.max_temp_c - ambient_c)
    boiler = Plant(BOILER, 0, math.ceil(boiler_kw), _draw_price(rng, BOILER))

    names = [f"corner{site}" if site < corners else f"house{site - corners}" for site in range(sites)]
    places = zip(names, layout.xy_m.tolist(), layout.height_m, strict=True)
    return Network(
        settings=Settings(ambient_temp_c=ambient_c, reference_pressure_pa=RETURN_PRESSURE_PA + head_pa),
        nodes=[Node(id=name, x_m=x, y_m=y, height_m=height) for name, (x, y), height in places],
        pipes=_pipes(plan, names),
        consumers=[
            Consumer(
                id=names[site],
                node=names[site],
                demand_kw=demand_kw[site],
                return_temp_c=return_c[site],
                min_supply_temp_c=_least_temp_c(wanted_c[site], supply.temp_c[site], return_c[site]),
                min_dp_pa=LEAST_DP_PA,
            )
            for site in range(corners, sites)
        ],
        suppliers=_suppliers([boiler, *side_plants], names, head_pa),
    )


def _with_houses(rng: StableRandom, streets: Layout, count: int) -> Layout:
    """Dead ends get their houses first, since a street is dug up to reach something."""
    corners, inner = range(len(streets.xy_m)), {parent for parent, _ in streets.tree}
    fronts = [corner for corner in corners if corner not in inner]
    fronts += [rng.pick(corners) for _ in range(count - len(fronts))]
    places, height_m, tree = streets.xy_m.tolist(), list(streets.height_m), list(streets.tree)
    for corner in sorted(fronts):
        (x_m, y_m), reach_m, angle = places[corner], rng.between(*SERVICE_PIPE_M), rng.between(0, math.tau)
        tree.append((corner, len(places)))
        places.append([round(x_m + reach_m * math.cos(angle), 1), round(y_m + reach_m * math.sin(angle), 1)])
        height_m.append(height_m[corner])
    return Layout(np.array(places), height_m, tree)


def _draw_peaks_kw(rng: StableRandom, houses: int) -> Floats:
    logarithm = NormalDist(math.log(MEDIAN_PEAK_KW), PEAK_SIGMA)
    peaks_kw = [math.exp(logarithm.inv_cdf(rng.between(0.002, 0.998))) for _ in range(houses)]
    scale = min(1, MAX_PEAK_KW / math.fsum(peaks_kw))
    return np.array([round(scale * kw, 1) for kw in peaks_kw])


def _draw_price(rng: StableRandom, plant: PlantType) -> float:
    return round(plant.heat_price_per_kwh * rng.between(0.9, 1.1), 4)


def _draw_side_plants(rng: StableRandom, streets: Layout, count: int, peak_kw: float) -> list[Plant]:
    """They stand in the half of the town that is farthest from the boiler."""
    distance_m = distances_m(streets)
    farthest_first = sorted(range(len(distance_m)), key=lambda corner: -distance_m[corner])
    sites = rng.shuffled(farthest_first[: max(count, len(distance_m) // 2)])[:count]
    part_kw = peak_kw / max(1, count / len(SIDE_PLANTS))
    return [
        Plant(
            plant,
            site,
            math.ceil(plant.share_of_peak * part_kw * rng.between(0.85, 1.15)),
            _draw_price(rng, plant),
        )
        for site, plant in zip(sites, cycle(SIDE_PLANTS))
    ]


def _sized_plan(layout: Layout, rings: list[tuple[int, int]], peak_kw: Floats, side: list[Plant]) -> Plan:
    """A pipe carries the peak of the houses beyond it, or the output of the plants beyond it."""
    capacity_kw = np.zeros_like(peak_kw)
    capacity_kw[[plant.site for plant in side]] = [plant.capacity_kw for plant in side]
    carried_kw = np.maximum(layout.beyond(peak_kw), layout.beyond(capacity_kw))
    # A large town gets wider pipes, so that one pump still reaches its far end.
    gradient_pa_per_m = min(DESIGN_GRADIENT_PA_PER_M, PUMP_HEAD_PA / max(distances_m(layout)))
    ratings_kw = {size: _rating_kw(size, gradient_pa_per_m) for size in SIZES}

    def smallest(sizes: list[PipeSize], heat_kw: float) -> PipeSize:
        return next((size for size in sizes if ratings_kw[size] >= heat_kw), sizes[-1])

    sizes = [
        smallest(SIZES if peak_kw[site] else STREET_SIZES, kw) for site, kw in enumerate(carried_kw, start=1)
    ]
    # A ring is as wide as the narrower of the two streets that it joins.
    sizes += [smallest(STREET_SIZES, min(carried_kw[end - 1] for end in ring if end)) for ring in rings]
    return Plan(layout, [*layout.tree, *rings], sizes, peak_kw)


def _rating_kw(size: PipeSize, gradient_pa_per_m: float) -> float:
    diameter_m = np.array(size.diameter_m)
    friction = nikuradse_friction(diameter_m, np.array(ROUGHNESS_M))
    per_metre = pipe_resistance(friction, np.array(1.0), diameter_m, DENSITY_KG_PER_M3)
    flow_kg_s = min(math.sqrt(gradient_pa_per_m / per_metre), size.max_flow_kg_s)
    return witness.HEAT_CAPACITY_KJ_PER_KG_K * DESIGN_SPREAD_K * flow_kg_s


def _least_temp_c(wanted_c: float, arrival_c: float, return_c: float) -> float | None:
    """Where a trickle cools too much on its way, the house asks for less, in steps of 5 K."""
    least_c = min(wanted_c, 5 * math.floor((arrival_c - MARGIN_K) / 5))
    return least_c if least_c > return_c else None


def _pipes(plan: Plan, names: list[str]) -> list[Pipe]:
    """Without a largest flow: the pumps' head and its price limit that."""
    return [
        sized_pipe(
            f"{names[a]}-{names[b]}", (names[a], names[b]), plan.layout.length_m((a, b)), size
        ).replace(max_flow_kg_s=None)
        for (a, b), size in zip(plan.trenches, plan.sizes, strict=True)
    ]


def _suppliers(plants: list[Plant], names: list[str], head_pa: float) -> list[Supplier]:
    """Their set-points are those of the witness, in which the boiler runs alone."""
    suppliers = []
    for index, plant in enumerate(plants):
        repeat = max(index - 1, 0) // len(SIDE_PLANTS)
        suppliers.append(
            Supplier(
                id=f"{plant.type.name}-{repeat + 1}" if repeat else plant.type.name,
                node=names[plant.site],
                max_temp_c=plant.type.max_temp_c,
                max_heat_kw=plant.capacity_kw,
                max_dp_pa=head_pa,
                pump_efficiency=PUMP_EFFICIENCY,
                heat_price_per_kwh=plant.heat_price_per_kwh,
                power_price_per_kwh=POWER_PRICE,
                set_temp_c=min(SET_TEMP_C, plant.type.max_temp_c),
                set_heat_kw=0 if index else None,
            )
        )
    return suppliers
