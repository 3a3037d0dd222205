"""What each binding limit costs, and what one more kWh costs at each consumer."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from heatnet_ca.arrays import Floats
from heatnet_ca.diagnosis.binding import NEAR, BindingLimit, limits_met
from heatnet_ca.errors import InputError
from heatnet_ca.local.multipliers import Multipliers
from heatnet_ca.model.circuit import Circuit, Circuits, PumpedUnits
from heatnet_ca.model.conditions import table_of
from heatnet_ca.model.limits import unit_of
from heatnet_ca.model.streams import Streams
from heatnet_ca.results import Result
from heatnet_ca.results.findings import LimitPrice
from heatnet_ca.results.result import shown_step
from heatnet_ca.results.tabulation import StepStates
from heatnet_ca.runtime.clock import Clock

_AT_LEVEL = 1e-5  # of the capacity
_SLIGHT = 0.01  # of one limit's price: another that has less does not yet hold the solution
_MOST_DRIFT = 0.2  # of a capacity's price


class _Limit(NamedTuple):
    kind: str
    id: str
    field: str
    unit: str
    is_upper: bool


class _Price(NamedTuple):
    """Of a limit in one step."""

    value: float
    per_h: float | None = None
    shared: bool = False
    next_margin: float = math.inf


def price_limits(result: Result, time_limit: float | None = None) -> Result:
    """A copy of a solve's result with `limit_prices` and the consumers' marginal costs worked out anew.

    A solve does this itself, but over a long horizon only for a sample of the steps.

    Args:
        result: From a solve, or from its file.
        time_limit: Seconds, after which the steps done so far are kept. They are spread over the horizon.
    """
    if result.status not in ("optimal", "feasible"):
        raise InputError(f"the status is {result.status}: only the operating point of a solve has prices")
    if time_limit is not None and not time_limit > 0:
        raise InputError(f"time limit is {time_limit}: give a number of seconds above 0")
    clock = Clock(math.inf if time_limit is None else time_limit)
    with clock.stopped_by_ctrl_c():
        return with_prices(result, clock)


def with_prices(result: Result, clock: Clock) -> Result:
    """The step of the highest demand is done even if the time is up."""
    network, values = result.network, result.values
    circuits, states = Circuits(network), StepStates(result)
    stored_per_kwh = np.array(values["storages"]["heat_value_per_kwh"])
    marginal_per_kwh = np.full(values["consumers"]["heat_kw"].shape, np.nan)
    found: dict[_Limit, dict[int, _Price]] = defaultdict(dict)
    examined, priced = list[int](), 0
    for step in dict.fromkeys([shown_step(result), *_spread(network.step_count)]):
        if examined and clock.expired:
            break
        circuit, state, multipliers = circuits[step], states[step], None
        if np.isfinite(stored_per_kwh[step]).all():
            tanks = replace(circuit.tanks, heat_price_per_kwh=stored_per_kwh[step])
            multipliers = Multipliers.at(replace(circuit, tanks=tanks), state)
        streams = Streams(circuit, state)
        prices = dict(_prices(circuit, limits_met(network, step, streams), multipliers))
        for limit in prices:
            found[limit][step] = _among_its_like(streams, limit, prices)
        if multipliers:
            marginal_per_kwh[step] = multipliers.marginal_cost_per_kwh()
            stored_per_kwh[step] += multipliers.storage_correction_per_kwh
        examined.append(step)
        priced += multipliers is not None
    for limit, step, price in _level_prices(result, stored_per_kwh, examined):
        found[limit][step] = price
    limits = [_over_the_steps(limit, by_step, network.hours) for limit, by_step in found.items()]
    return replace(
        result,
        values={**values, "consumers": {**values["consumers"], "marginal_cost_per_kwh": marginal_per_kwh}},
        limit_prices=tuple(sorted(limits, key=lambda limit: (limit.saving is None, -(limit.saving or 0)))),
        statistics={**result.statistics, "examined_steps": len(examined), "priced_steps": priced},
    )


def _spread(count: int) -> list[int]:
    """All steps, in an order of which any beginning covers the seasons and the hours of the day evenly."""
    return np.argsort(np.argsort(np.arange(count) * (math.sqrt(5) - 1) / 2 % 1)).tolist()


def _prices(
    circuit: Circuit, binding: Sequence[BindingLimit], multipliers: Multipliers | None
) -> Iterator[tuple[_Limit, _Price]]:
    """Each limit is tightened a little. Those that then move the same constraint share its multiplier."""
    limits: dict[_Limit, tuple[float, str]] = {}
    for met in binding:
        for array, mark in table_of(circuit, met.kind).limits().items():
            if mark.field == met.field:
                is_upper = (mark.sign > 0) != mark.negated
                limits[_Limit(met.kind, met.id, met.field, met.unit, is_upper)] = met.value, array
    if multipliers is None:
        yield from ((limit, _Price(value)) for limit, (value, _) in limits.items())
        return
    slopes = [_slopes(multipliers, limit, array) for limit, (_, array) in limits.items()]
    sharers = np.sum([own != 0 for own, _ in slopes], axis=0)
    for (limit, (value, _)), (own, direct) in zip(limits.items(), slopes, strict=True):
        if not (moved := np.flatnonzero(own)).size:  # such as the limit of a plant that is off
            yield limit, _Price(value)
            continue
        per_h = max(direct + float(multipliers.values[moved] @ (own[moved] / sharers[moved])), 0.0)
        shared = multipliers.dependent[moved].any() or sharers[moved].max() > 1
        yield limit, _Price(value, per_h, bool(shared and per_h))


def _slopes(multipliers: Multipliers, limit: _Limit, array: str) -> tuple[Floats, float]:
    """The multipliers' `shifts` for each K, Pa, kW or kg/s by which the limit tightens."""
    circuit = multipliers.problem.circuit
    table = table_of(circuit, limit.kind)
    mark = table.limits()[array]
    amount = NEAR[unit_of(mark.quantity)]
    tighter = getattr(table, array) - mark.sign * amount * np.array([id == limit.id for id in table.ids])
    shifts, cost_per_h = multipliers.shifts(
        circuit.with_tables(lambda own: replace(own, **{array: tighter}) if own is table else own)
    )
    return shifts / amount, cost_per_h / amount


def _among_its_like(streams: Streams, limit: _Limit, prices: Mapping[_Limit, _Price]) -> _Price:
    """The price, with what the same limit at other elements means for it. Each plant sets its own values.

    Those that have a price too may take over at once, and those that have none after their margin.
    """
    table, own = table_of(streams.circuit, limit.kind), prices[limit]
    if isinstance(table, PumpedUnits) or not own.per_h:
        return own
    priced = {
        other.id
        for other, price in prices.items()
        if other == limit._replace(id=other.id) and (price.per_h or 0) > _SLIGHT * own.per_h
    }
    condition = next(c for c in table.limit_conditions(streams.of(table)) if c.name == limit.field)
    others = np.array([id not in priced for id in table.ids]) & condition.applies
    margin = max(float(np.min(-condition.overshoot, where=others, initial=math.inf)), 0.0)
    return own._replace(shared=own.shared or len(priced) > 1, next_margin=margin)


def _level_prices(
    result: Result, stored_per_kwh: Floats, steps: Sequence[int]
) -> Iterator[tuple[_Limit, int, _Price]]:
    """Room in a full tank is worth the rise in the value of its heat from that step to the next."""
    hours, last = np.array(result.network.hours), result.network.step_count - 1

    def price(limit_kwh: float, step: int, per_kwh: float) -> _Price:
        return _Price(limit_kwh, None if math.isnan(per_kwh) else float(per_kwh / hours[step]))

    levels_kwh = result.values["storages"]["level_kwh"].T
    for tank, level_kwh, worth in zip(result.network.storages, levels_kwh, stored_per_kwh.T, strict=True):
        near_kwh = _AT_LEVEL * tank.capacity_kwh
        rise = np.append((worth * (1 - tank.loss_per_h) ** hours)[1:], max(worth[-1], 0)) - worth
        capacity = _Limit(tank.noun, tank.id, "capacity_kwh", "kWh", True)
        full, empty = level_kwh >= tank.capacity_kwh - near_kwh, level_kwh <= near_kwh
        # In the best schedule the value moves only while the tank is full or empty.
        if np.abs(rise[:-1][~(full | empty)[:-1]]).sum() > _MOST_DRIFT * abs(rise[full].sum()):
            rise[:] = np.nan
        yield from ((capacity, s, price(tank.capacity_kwh, s, rise[s])) for s in steps if full[s])
        if tank.min_final_kwh and level_kwh[last] <= tank.min_final_kwh + near_kwh and len(steps) > last:
            final = _Limit(tank.noun, tank.id, "min_final_kwh", "kWh", False)
            yield final, last, price(tank.min_final_kwh, last, max(worth[last], 0))


def _over_the_steps(limit: _Limit, by_step: dict[int, _Price], hours: Sequence[float]) -> LimitPrice:
    steps = tuple(sorted(by_step))
    values, per_h, shared, margins = zip(*(by_step[step] for step in steps), strict=True)
    known = [margin for margin in margins if margin < math.inf]
    margin = float(np.median(known)) if known else None
    return LimitPrice(*limit, any(shared), steps, tuple(hours[s] for s in steps), values, per_h, margin)
