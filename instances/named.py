"""The networks that have a name."""

from collections.abc import Callable, Iterable
from functools import partial
from itertools import compress

import numpy as np

from heatnet_ca.errors import InputError, quoted, suggest
from heatnet_ca.model.connectivity import closes_cycle
from heatnet_ca.network import Network
from instances import small
from instances.cities import CITIES, city_network
from instances.generator import LOADS, generate

# The paper's test networks as (sites, suppliers, loops), numbered from 1.
SHAPES = (
    *((10, 1, 0), (50, 1, 0), (70, 1, 0), (10, 2, 0), (50, 2, 0), (50, 10, 0), (70, 10, 0), (100, 10, 0)),
    *((10, 1, 1), (50, 1, 1), (70, 1, 1), (10, 2, 1), (50, 2, 1)),
    *((10, 2, 2), (50, 2, 2), (70, 2, 2), (100, 2, 2), (70, 5, 2), (120, 10, 2), (150, 20, 2), (150, 30, 2)),
    *((50, 10, 4), (70, 10, 4), (120, 10, 4), (150, 10, 4), (150, 20, 4)),
)
NUMBERS = range(1, len(SHAPES) + 1)


def _demo() -> Network:
    """A town as a utility might run it today: hot throughout, and the cheap plant on a fixed base load."""
    town = generate(sites=200, suppliers=2, loops=3, load=0.6, seed=5, kind="town")
    town = town.with_element("suppliers", "boiler", set_temp_c=95)
    town = town.with_element("suppliers", "wood", set_heat_kw=1500)
    return town.replace(name="demo", settings=town.settings.replace(currency="EUR"))


def _summer_rings() -> Network:
    """A town at a tenth of its peak load, with a valve in the narrowest street of each of its three rings."""
    town = generate(sites=60, suppliers=1, loops=3, load=0.1, seed=2, kind="town")
    number = {node.id: index for index, node in enumerate(town.nodes)}
    pipes = sorted(town.pipes, key=lambda pipe: (-pipe.diameter_m, pipe.length_m))
    ends = np.array([(number[pipe.from_node], number[pipe.to_node]) for pipe in pipes])
    narrowest = [pipe.id for pipe in compress(pipes, closes_cycle(len(number), *ends.T))]
    town = town.with_elements("pipes", narrowest, valve="switch")
    return town.replace(name="summer-rings", settings=town.settings.replace(currency="EUR"))


_BUILDERS: dict[str, Callable[[], Network]] = {
    "demo": _demo,
    "twelve-sites": small.twelve_sites,
    "figure-line": small.figure_line,
    "figure-two-suppliers": small.figure_two_suppliers,
    "figure-ring": small.figure_ring,
    "four-steps": small.four_steps,
    "free-heat": small.free_heat,
    "day-with-tank": small.day_with_tank,
    "market-day": small.market_day,
    "summer-rings": _summer_rings,
    **{name: partial(city_network, name) for name in CITIES},
}
EXAMPLES = tuple(_BUILDERS)


def example(name: str) -> Network:
    """One of `EXAMPLES`, or a member of the paper's set such as "shape14-load75"."""
    builders = _BUILDERS | {_shape_name(n, load): partial(_shape, n, load) for n in NUMBERS for load in LOADS}
    if name not in builders:
        choices = f"choose one of {', '.join(EXAMPLES)}, or shape01-load30 to shape26-load95"
        raise InputError(f"there is no example {quoted(name)}: {suggest(str(name), builders, choices)}")
    return builders[name]()


def paper_set(load: float | None = None, shapes: Iterable[int] = NUMBERS) -> list[Network]:
    """The paper's 26 shapes, drawn by our generator, at one load or at all of 0.3, 0.5, 0.75 and 0.95."""
    shapes = list(shapes)
    if unknown := [number for number in shapes if number not in NUMBERS]:
        raise InputError(f"there is no shape {quoted(unknown[0])}: choose from 1 to {len(SHAPES)}")
    return [_shape(int(number), share) for number in shapes for share in (LOADS if load is None else [load])]


def _shape(number: int, load: float) -> Network:
    return generate(*SHAPES[number - 1], load=load, seed=number).replace(name=_shape_name(number, load))


def _shape_name(number: int, load: float) -> str:
    return f"shape{number:02}-load{100 * load:g}"
