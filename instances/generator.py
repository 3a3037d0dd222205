"""`generate`, and its networks after the recipe of Pfetsch, Rehlich, Steinke and Ulbrich (2025).

A seed's network is a promise: the order of the draws and every constant here are pinned by a test.
"""

from numbers import Integral, Real
from typing import Literal, get_args

import numpy as np

from heatnet_ca.errors import InputError, quoted
from heatnet_ca.network import Network, Settings
from heatnet_ca.network.catalogue import CATALOGUE
from instances.layout import draw_layout
from instances.plan import Plan, side_supplier, sufficient
from instances.rng import StableRandom
from instances.towns import draw_town

Kind = Literal["paper", "town"]
HeatLoss = Literal["linear", "exponential"]

LOADS = (0.3, 0.5, 0.75, 0.95)
SIZES = [CATALOGUE[dn] for dn in (200, 250, 300, 350, 400, 450)]
SPACING_M = (30, 200)
MEAN_PEAK_KW = (10, 100)
DESIGN_SPREAD_K = 50
MAX_SITES, MAX_PEAK_KW = 5000, 100_000  # what one DN450 pipe can feed
MIN_LOAD = 0.01
# The paper adds pump power in watts to heat in kilowatts.
PAPER_PRICES = {"heat_price_per_kwh": 1.0, "power_price_per_kwh": 1000.0}


def generate(
    sites: int = 50,
    suppliers: int = 2,
    loops: int = 1,
    *,
    load: float = 0.75,
    seed: int = 0,
    heat_loss: HeatLoss | None = None,
    kind: Kind = "paper",
) -> Network:
    """Draw a feasible network. The same arguments give the same network in every release.

    Args:
        sites: The number of nodes.
        suppliers: How many sites have a supplier. The first can serve the whole network alone.
        loops: The number of trenches beyond those of a tree.
        load: Each consumer's demand as a share of its peak.
        seed: Any whole number from 0.
        heat_loss: The law of cooling; if unset, the paper's linear one, and in a town the exponential one.
        kind: "paper" follows the paper's recipe. "town" is as utilities have them, with houses on
            service pipes, streets sized to their load, and plants of different prices.
    """
    _check(sites, suppliers, loops, load, seed)
    _check_kind(kind, heat_loss)
    sites, suppliers, loops, seed = map(int, (sites, suppliers, loops, seed))
    name = f"sites{sites}-suppliers{suppliers}-loops{loops}-load{100 * load:g}-seed{seed}"
    recipe = {"sites": sites, "suppliers": suppliers, "loops": loops, "load": float(load), "seed": seed}
    if kind == "town":
        town = draw_town(StableRandom(seed), sites, suppliers, loops, load)
        return town.replace(name=f"town-{name}", meta={"synthetic": True, "recipe": recipe | {"kind": kind}})
    network = _draw_as_the_paper(StableRandom(seed), sites, suppliers, loops, load, heat_loss or "linear")
    return network.replace(name=name, meta={"synthetic": True, "recipe": recipe})


def _draw_as_the_paper(
    rng: StableRandom, sites: int, suppliers: int, loops: int, load: float, heat_loss: HeatLoss
) -> Network:
    settings = Settings(heat_loss=heat_loss)
    # A small layout may have no room for the loops, and is cheap to draw again.
    for _ in range(1 + 300 // sites):
        side_sites = sorted(rng.shuffled(range(1, sites))[: suppliers - 1])
        if plan := _draw_plan(rng, sites, side_sites, loops, load):
            break
    else:
        raise InputError(
            f"no feasible network of {sites} sites with {loops} loops was found: ask for fewer loops"
        )
    share_kw = plan.peak_kw.sum() / suppliers
    side = [side_supplier(site, rng, share_kw * rng.between(0.3, 1.5), **PAPER_PRICES) for site in side_sites]
    return Network(
        settings=settings,
        nodes=plan.nodes(),
        pipes=plan.pipes(rng),
        consumers=plan.consumers(load),
        suppliers=[plan.main_supplier(load, **PAPER_PRICES), *side],
    )


def _draw_plan(rng: StableRandom, sites: int, side_sites: list[int], loops: int, load: float) -> Plan | None:
    layout = draw_layout(rng, sites, SPACING_M)
    mean_kw = min(rng.between(*MEAN_PEAK_KW), MAX_PEAK_KW / sites)
    peak_kw = np.array([round(mean_kw * rng.between(0.5, 1.5), 1) for _ in range(sites)])
    peak_kw[[0, *side_sites]] = 0
    sizes = [rng.pick(sufficient(SIZES, kw, DESIGN_SPREAD_K)) for kw in layout.beyond(peak_kw)]
    candidates = [(trench, rng.pick(SIZES)) for trench in rng.shuffled(layout.shortcuts(SPACING_M[1]))]
    if len(candidates) < loops:
        return None
    # Loops must suit all of the paper's loads, so that these differ in nothing but the demand.
    return Plan(layout, layout.tree, sizes, peak_kw).with_loops(loops, candidates, {*LOADS, load})


def _check(sites: int, suppliers: int, loops: int, load: float, seed: int) -> None:
    counts = {"sites": (sites, 2), "suppliers": (suppliers, 1), "loops": (loops, 0), "seed": (seed, 0)}
    problems = [
        f"{name} is {quoted(value)}: give a whole number, {least} or more"
        for name, (value, least) in counts.items()
        if not isinstance(value, Integral) or value < least
    ]
    if not problems and sites > MAX_SITES:
        problems.append(
            f"sites is {sites}: give at most {MAX_SITES}, which is what the largest pipe can feed"
        )
    if not problems and suppliers >= sites:
        problems.append(
            f"suppliers is {suppliers}: give at most {sites - 1}, so that a site is left to consume"
        )
    if not (isinstance(load, Real) and MIN_LOAD <= load <= 1):
        problems.append(
            f"load is {quoted(load)}: give a share of the peak from {MIN_LOAD} to 1, such as 0.75"
        )
    if problems:
        raise InputError(problems)


def _check_kind(kind: Kind, heat_loss: HeatLoss | None) -> None:
    if kind not in get_args(Kind):
        raise InputError(f"kind {quoted(kind)} is unknown: choose paper or town")
    if kind == "town" and heat_loss not in (None, "exponential"):
        raise InputError(
            f"heat_loss is {quoted(heat_loss)}, but a town is feasible under the exponential law only: "
            "leave it out, or choose the kind paper"
        )
