"""Synthetic networks with the counts of the paper's four Darmstadt networks. Nothing else in them is real."""

from dataclasses import dataclass

import numpy as np

from heatnet_ca.network import Network, Settings
from heatnet_ca.network.catalogue import CATALOGUE
from instances.layout import draw_layout
from instances.plan import Plan, side_supplier, sufficient
from instances.rng import StableRandom

SIZES = [size for dn, size in CATALOGUE.items() if dn >= 50]
SPACING_M = (150, 600)
DESIGN_SPREAD_K = 40
MAIN_HEAT_PRICE, SIDE_HEAT_PRICES, POWER_PRICE = 0.075, (0.03, 0.07), 0.22


@dataclass(frozen=True)
class City:
    counts_of: str
    sites: int  # half of the paper's nodes, which count each side
    suppliers: int
    consumers: int
    demand_kw: float


CITIES = {
    "city-a-today": City("DaNo2020", 42, 2, 13, 6516.89),
    "city-a-future": City("DaNo2030", 22, 6, 6, 12009.30),
    "city-b-today": City("TU2020", 38, 1, 18, 15248.22),
    "city-b-future": City("TU2030", 32, 9, 9, 22226.64),
}


def city_network(name: str) -> Network:
    """One loop, pipes sized to their load, and plausible tariffs."""
    city = CITIES[name]
    rng = StableRandom(city.sites)
    layout = draw_layout(rng, city.sites, SPACING_M)
    # Dead ends get their units first, since a trench is dug to reach something.
    inner = {parent for parent, _ in layout.tree}
    ranked = sorted(rng.shuffled(range(1, city.sites)), key=inner.__contains__)
    chosen = rng.shuffled(ranked[: city.consumers + city.suppliers - 1])
    consumer_sites, side_sites = chosen[: city.consumers], sorted(chosen[city.consumers :])

    peak_kw, capacity_kw = np.zeros((2, city.sites))
    peak_kw[consumer_sites] = [rng.between(0.3, 1.7) for _ in consumer_sites]
    peak_kw *= city.demand_kw / peak_kw.sum()
    capacity_kw[side_sites] = [city.demand_kw / city.suppliers * rng.between(0.5, 1.2) for _ in side_sites]
    carried_kw = np.maximum(layout.beyond(peak_kw), layout.beyond(capacity_kw))
    sizes = [sufficient(SIZES, kw, DESIGN_SPREAD_K)[0] for kw in carried_kw]
    candidates = [(trench, CATALOGUE[150]) for trench in rng.shuffled(layout.shortcuts(SPACING_M[1]))]
    plan = Plan(layout, layout.tree, sizes, peak_kw).with_loops(1, candidates, [1])
    assert plan, "the seeds of the four cities are fixed, and each has room for its loop"

    side = [
        side_supplier(
            site,
            rng,
            capacity_kw[site],
            heat_price_per_kwh=round(rng.between(*SIDE_HEAT_PRICES), 4),
            power_price_per_kwh=POWER_PRICE,
        )
        for site in side_sites
    ]
    main = plan.main_supplier(1, heat_price_per_kwh=MAIN_HEAT_PRICE, power_price_per_kwh=POWER_PRICE)
    return Network(
        name=name,
        settings=Settings(heat_loss="linear"),
        nodes=plan.nodes(),
        pipes=plan.pipes(rng),
        consumers=plan.consumers(1),
        suppliers=[main, *side],
        meta={"synthetic": True, "counts_of": city.counts_of},
    )
