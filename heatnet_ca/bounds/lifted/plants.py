"""What some suppliers have beyond a price of heat: a least load, a price for running, or a heat pump."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from heatnet_ca.bounds.lifted import groups
from heatnet_ca.bounds.reductions.ranges import outlet_range_k
from heatnet_ca.model.circuit import Circuit
from heatnet_ca.model.physics import ZERO_CELSIUS_K
from milp_bounds import Linear, Model, Power


def add_running(model: Model, circuit: Circuit, number: int, flow: Linear, heat_kw: Linear) -> Linear:
    """A binary for a supplier that cannot idle. Returns the cost of running."""
    units = circuit.suppliers
    name = units.id[number]
    runs = model.binary(f"runs {name}", lambda _, values: flow.at(values) > 0)
    model.focus(runs, groups.DIRECTIONS)
    model.define(f"flow {name} if it runs", flow, lower=0, switch=runs)
    model.define(f"heat {name} if it runs", heat_kw, lower=max(units.min_heat_kw[number], 0), switch=runs)
    return units.running_price_per_h[number] * runs


def add_heat_pump(
    model: Model, circuit: Circuit, number: int, flow: Linear, heat_kw: Linear, heat_out: Linear
) -> Linear:
    """Returns the cost of its power, which is heat · (1 − source / (source + lift)) / share, in kelvin."""
    units, name = circuit.suppliers, circuit.suppliers.id[number]
    source_k = units.source_excess_k[number]
    lowest_k, highest_k = (ends[number] for ends in outlet_range_k(circuit))
    if highest_k <= source_k:
        return Linear()

    def outlet_rule(_: object, values: Sequence[float]) -> float:
        return np.clip(heat_out.at(values) / (flow.at(values) or 1), lowest_k, highest_k) - source_k

    above = lift = model.variable(f"outlet {name}", outlet_rule, lowest_k - source_k, highest_k - source_k)
    model.equal(model.product(flow, above) + source_k * flow, heat_out)
    model.focus(above, groups.SOURCE_TEMPERATURES)
    if lowest_k < source_k:  # up to its source's temperature, it draws no power
        lift = model.variable(f"lift {name}", lambda _, at: max(above.at(at), 0), 0, highest_k - source_k)
        model.exclusive([lift], [model.define(f"no lift {name}", lift - above, 0, source_k - lowest_k)])
        model.focus(lift, groups.SOURCE_TEMPERATURES)
    kelvin = source_k + circuit.ambient_temp_c + ZERO_CELSIUS_K
    ideal = model.define(
        f"ideal power {name}", 1 - model.curve(f"ratio {name}", Power.of(-1, kelvin, -kelvin), lift), 0
    )
    return units.power_price_per_kwh[number] / units.carnot_share[number] * model.product(heat_kw, ideal)
