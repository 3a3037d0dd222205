"""Cuts that tie a point's temperature to those of its inflows. The heat balance implies them all."""

from __future__ import annotations

import math
from collections.abc import Sequence

from heatnet_ca.bounds.lifted import groups
from heatnet_ca.bounds.lifted.balances import Balances
from heatnet_ca.bounds.lifted.pipes import Passage, Pipes
from milp_bounds import Linear, Model, total

AS_WARM_K = 1e-4  # above the tolerance within which a checked point mixes its water


def add_sole_inflow(model: Model, balances: Balances, pipes: Pipes, loaded: set[int]) -> None:
    """Unless flows meet at a point, its one inflow arrives at the point's own temperature."""
    span_k = balances.hottest_k - balances.coldest_k
    for point in balances.temperature:
        passages = [passage for passage in pipes.into[point] if not passage.way.slow]
        if not passages or balances.from_units[point]:
            continue
        meets = (
            _add_meeting(model, point, pipes, point in loaded) if _link_count(pipes.into[point]) > 1 else None
        )
        for passage in passages:
            surplus = pipes.arrival(passage) - passage.outlet_point
            if meets is None:
                model.equal(surplus, 0)
            else:
                model.define(f"surplus {passage.choice.name}", surplus, -span_k, span_k, meets)


def _link_count(passages: Sequence[Passage]) -> int:
    return len({passage.choice for passage in passages})


def _add_meeting(model: Model, point: int, pipes: Pipes, loaded: bool) -> Linear:
    passages = pipes.into[point]
    inflows, links = total(p.way.on for p in passages), dict.fromkeys(p.choice for p in passages)
    meets = model.binary(f"meeting {point}", lambda _, values: inflows.at(values) > 1.5)
    model.focus(meets, groups.DIRECTIONS)
    model.at_most(inflows, 1 + (len(links) - 1) * meets)
    if loaded:
        model.at_most(meets + 1, inflows)
    for link in links:
        model.at_most(meets, total(passage.way.on for passage in passages if passage.choice is not link))
        moving_out = [p.way.on for p in pipes.out_of[point] if p.choice is link and p.way.moves]
        if moving_out and not loaded and len(links) > 2:
            model.at_most(meets + total(moving_out), inflows)
    return meets


def add_warming_flow(model: Model, balances: Balances, pipes: Pipes, loaded: set[int]) -> None:
    """A thermostat's point is warm, so one of its inflows is fast enough to arrive as warm.

    Without this, a point that no demand keeps wet could be dry and warm at once.
    """
    consumers = balances.circuit.consumers
    for point, held_k in zip(
        consumers.hot[consumers.has_thermostat], consumers.min_excess_k[consumers.has_thermostat], strict=True
    ):
        if point in balances.temperature and point not in loaded and 0 < held_k < balances.hottest_k:
            passages = pipes.into[point]
            if not balances.from_units[point] and all(any(p.run.cooling_kg_s) for p in passages):
                most_exposure = math.log(balances.hottest_k / held_k) + AS_WARM_K  # k / m
                model.at_most(
                    1, total(p.way.flow * (most_exposure / sum(p.run.cooling_kg_s)) for p in passages)
                )


def add_hottest_inflow(model: Model, balances: Balances, pipes: Pipes, loaded: set[int]) -> None:
    """A supply point is no hotter than the start of one of its inflows, or than its own plant."""
    tables = (balances.circuit.suppliers, balances.circuit.tanks)
    for point, temperature in balances.temperature.items():
        passages, has_plant = pipes.into[point], bool(balances.from_units[point])
        if temperature.sign < 0:
            continue
        own_k = max([0.0, *(k for units in tables for k in units.max_excess_k[units.hot == point])])
        if not passages:
            model.bound(temperature.offset, upper=own_k - temperature.datum_k)
        elif _link_count(passages) + has_plant > 1:
            # A dry point has no inflow, and water below ambient gets warmer in its pipe.
            may_lack = has_plant or point not in loaded or balances.coldest_k < 0
            unled = _add_leads(model, balances, point, pipes, may_lack)
            model.bound(unled, upper=own_k - temperature.datum_k)


def _add_leads(model: Model, balances: Balances, point: int, pipes: Pipes, may_lack: bool) -> Linear:
    """Binaries pick the inflow that *leads*. Returns the point's temperature in the case that none does."""
    temperature, passages = balances.temperature[point], pipes.into[point]
    here, ends = (
        temperature.offset,
        (k - temperature.datum_k for k in (balances.coldest_k, balances.hottest_k)),
    )
    coldest, hottest = ends

    def leader(values: Sequence[float]) -> Passage | None:
        warm = (
            p for p in passages if p.way.on.at(values) and p.inlet.at(values) > here.at(values) - AS_WARM_K
        )
        return max(warm, key=lambda passage: passage.inlet.at(values), default=None)

    def add_roles(passage: Passage) -> tuple[Linear, Linear]:
        lead = model.binary(f"lead {passage.choice.name}", lambda _, values: leader(values) is passage)
        side = model.binary(
            f"side {passage.choice.name}", lambda _, values: (passage.way.on - lead).at(values)
        )
        model.equal(lead + side, passage.way.on)
        return lead, side

    roles = [add_roles(passage) for passage in passages]
    none = model.binary(f"unled {point}", lambda _, values: leader(values) is None, upper=float(may_lack))
    switches = [*(lead for lead, _ in roles), none]
    model.equal(total(switches), 1)
    *led, unled = model.split(here, switches)
    for passage, (lead, side), if_led in zip(passages, roles, led, strict=True):
        ups = model.split(passage.inlet, [lead, side])
        model.at_most(if_led, ups[0])
        beside = model.define(
            f"beside {passage.choice.name}", passage.outlet_point - if_led, coldest, hottest, side
        )
        if not passage.way.slow:
            pipes.refine_case(passage.run.start, passage, ups)
            pipes.refine_case(point, passage, [if_led, beside])
    return unled
