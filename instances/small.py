"""Small networks, written out in full. The paper gives its figures' graphs; their numbers are assumed."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

from heatnet_ca.network import Consumer, Network, Node, Settings, Storage, Supplier
from heatnet_ca.network.catalogue import CATALOGUE
from instances.generator import PAPER_PRICES
from instances.plan import sized_pipe

LINEAR = Settings(heat_loss="linear")
SUBSTATION = {"return_temp_c": 45, "min_supply_temp_c": 70, "min_dp_pa": 5e4}


def twelve_sites() -> Network:
    """A town of twelve sites with three suppliers and two loops."""
    places = {
        "plant": (0, 0, 100),
        "market": (450, 50, 103),
        "school": (800, 400, 108),
        "hospital": (1350, 450, 112),
        "station": (1400, -100, 106),
        "mill": (850, -300, 101),
        "baths": (1900, 300, 110),
        "offices": (1950, -200, 105),
        "factory": (2400, -350, 102),
        "hill": (650, 850, 121),
        "river": (900, -750, 96),
        "terraces": (350, -400, 99),
    }
    trenches = [
        ("plant", "market", 150),
        ("market", "school", 125),
        ("school", "hospital", 100),
        ("hospital", "station", 65),
        ("market", "mill", 100),
        ("mill", "station", 100),
        ("hospital", "baths", 80),
        ("baths", "offices", 80),
        ("station", "offices", 80),
        ("offices", "factory", 100),
        ("school", "hill", 65),
        ("mill", "river", 80),
        ("market", "terraces", 65),
    ]
    demand_kw = {
        "market": 600,
        "school": 450,
        "hospital": 1200,
        "station": 350,
        "mill": 300,
        "baths": 700,
        "offices": 500,
        "hill": 380,
        "terraces": 420,
    }
    suppliers = [
        _supplier("boiler", "plant", 85, 8000, 0.08, set_temp_c=85),
        _supplier("waste-heat", "factory", 80, 1500, 0.03, set_temp_c=80, set_heat_kw=1200),
        _supplier("heat-pump", "river", 75, 900, 0.06, set_temp_c=75, set_heat_kw=600),
    ]
    return _sketch(
        "twelve-sites", places, trenches, _consumers(demand_kw, **SUBSTATION), suppliers, settings=LINEAR
    )


def day_with_tank() -> Network:
    """A village through 24 hours, with peaks of demand and price in the morning and in the evening."""
    places = {"plant": (0, 0, 0), "square": (600, 0, 2), "north": (900, 450, 6), "south": (1100, -350, 1)}
    trenches = [("plant", "square", 125), ("square", "north", 80), ("square", "south", 80)]
    shares = [0.45 + 0.55 * _peak(hour, 7) + 0.4 * _peak(hour, 18.5) for hour in range(24)]
    power = tuple(round(0.12 + 0.12 * _peak(hour, 8) + 0.2 * _peak(hour, 19), 3) for hour in range(24))
    peaks_kw = {"square": 800, "north": 650, "south": 550}
    demand_kw = {site: [round(kw * share) for share in shares] for site, kw in peaks_kw.items()}
    heat = [round(price / 3, 4) for price in power]
    pump = _supplier("heat-pump", "plant", 95, 2400, heat, power_price_per_kwh=power)
    tank = Storage(
        id="tank",
        node="plant",
        capacity_kwh=5000,
        initial_kwh=2500,
        min_final_kwh=2500,
        max_temp_c=95,
        min_temp_c=45,
        charge_temp_c=95,
        max_charge_kw=1000,
        max_discharge_kw=1000,
        loss_per_h=0.002,
        power_price_per_kwh=power,
    )
    village = _sketch(
        "day-with-tank", places, trenches, [], [pump], steps_h=[1] * 24, start="2025-01-15T00:00"
    )
    return village.replace(consumers=_consumers(demand_kw, **SUBSTATION), storages=[tank])


def market_day() -> Network:
    """That village with a heat pump, a boiler and a tank. Its prices are shaped like a market's."""
    village = day_with_tank()
    # Two peaks and a solar dip, on top of grid fees.
    power = tuple(
        round(0.15 + 0.12 * _peak(hour, 8) - 0.09 * _peak(hour, 13) + 0.2 * _peak(hour, 19), 3)
        for hour in range(24)
    )
    pump = _supplier("heat-pump", "plant", 80, 1600, None, power_price_per_kwh=power, source_temp_c=9)
    boiler = _supplier("boiler", "plant", 95, 2400, 0.085, power_price_per_kwh=power)
    (tank,) = village.storages
    tank = tank.replace(max_temp_c=80, charge_temp_c=80, power_price_per_kwh=power)
    return village.replace(
        name="market-day", suppliers=[pump, boiler], storages=[tank], settings=Settings(currency="EUR")
    )


def figure_line() -> Network:
    """The paper's Figure 1: every direction is known."""
    return _figure("figure-line", [(0, 0), (150, 0), (300, 0)], {"v2": 120, "v3": 80}, {"v1": (150, 400)})


def figure_two_suppliers() -> Network:
    """The paper's Figures 2a and 3a: the middle pipe may run either way."""
    places = [(0, 0), (150, 0), (300, 0), (450, 0)]
    return _figure(
        "figure-two-suppliers", places, {"v2": 120, "v3": 80}, {"v1": (150, 400), "v4": (110, 150)}
    )


def figure_ring() -> Network:
    """The paper's Figures 2b and 3b: the pipe between the consumers may run either way."""
    places = [(0, 0), (90, 120), (180, 0)]
    return _figure("figure-ring", places, {"v1": 160, "v3": 60}, {"v2": (150, 400)}, closed=True)


def four_steps() -> Network:
    """The paper's storage example: its prices, demands and limits, on an assumed pipe."""
    prices = [0.072, 0.0599684, 0.0612, 0.0571856]
    boiler = _supplier("boiler", "plant", 150, 300, prices, power_price_per_kwh=prices)
    return _plant_and_town("four-steps", 200, 200, [80, 48, 60, 40], boiler, capacity_kwh=100, hours=1)


def free_heat() -> Network:
    """A plant with a large tank. The paper's five assumptions hold, yet its two stages are not optimal."""
    boiler = _supplier("boiler", "plant", 150, None, [0.09, 0.05, 0.08, 0.04])
    return _plant_and_town("free-heat", 3000, 100, [900, 500, 700, 400], boiler, capacity_kwh=16000, hours=6)


def _peak(hour: int, centre_h: float) -> float:
    return math.exp(-(((hour - centre_h) / 2.5) ** 2))


def _supplier(
    id: str, node: str, temp_c: float, heat_kw: float | None, price: Any, **fields: Any
) -> Supplier:
    fields = {"heat_price_per_kwh": price, "power_price_per_kwh": 0.25} | fields
    return Supplier(id=id, node=node, max_temp_c=temp_c, max_heat_kw=heat_kw, **fields)


def _consumers(demand_kw: Mapping[str, Any], **limits: Any) -> list[Consumer]:
    return [Consumer(id=site, node=site, demand_kw=kw, **limits) for site, kw in demand_kw.items()]


def _figure(
    name: str,
    xy_m: Sequence[tuple[float, float]],
    demand_kw: Mapping[str, float],
    plants: Mapping[str, tuple[float, float]],
    *,
    closed: bool = False,
) -> Network:
    places = {f"v{number}": (x_m, y_m, 0) for number, (x_m, y_m) in enumerate(xy_m, 1)}
    path = [*places, "v1"] if closed else list(places)
    trenches = [(start, end, 200) for start, end in pairwise(path)]
    suppliers = [_supplier(site, site, *limits, 1, **PAPER_PRICES) for site, limits in plants.items()]
    return _sketch(name, places, trenches, _consumers(demand_kw), suppliers, settings=LINEAR)


def _plant_and_town(
    name: str,
    length_m: float,
    dn: int,
    demand_kw: list[int],
    boiler: Supplier,
    capacity_kwh: float,
    hours: float,
) -> Network:
    price = boiler.power_price_per_kwh
    tank = Storage(
        id="tank", node="plant", capacity_kwh=capacity_kwh, max_temp_c=150, power_price_per_kwh=price
    )
    places = {"plant": (0, 0, 0), "town": (length_m, 0, 0)}
    consumers = _consumers({"town": demand_kw})
    horizon = {"storages": [tank], "steps_h": [hours] * len(demand_kw), "settings": LINEAR}
    return _sketch(name, places, [("plant", "town", dn)], consumers, [boiler], **horizon)


def _sketch(
    name: str,
    places: Mapping[str, tuple[float, float, float]],
    trenches: Sequence[tuple[str, str, int]],
    consumers: Sequence[Consumer],
    suppliers: Sequence[Supplier],
    **fields: Any,
) -> Network:
    """Places are x, y and height in metres. A trench is its ends and its DN, and runs straight."""
    return Network(
        name=name,
        nodes=[Node(id=site, x_m=x_m, y_m=y_m, height_m=h_m) for site, (x_m, y_m, h_m) in places.items()],
        pipes=[
            sized_pipe(f"{a}-{b}", (a, b), round(math.dist(places[a][:2], places[b][:2])), CATALOGUE[dn])
            for a, b, dn in trenches
        ],
        consumers=consumers,
        suppliers=suppliers,
        meta={"synthetic": True},
        **fields,
    )
