"""The tables that answer the operator: what to set, what each plant gives in all, and what is in the way."""

import re
from collections.abc import Iterator

import numpy as np

from heatnet_ca.arrays import Indices
from heatnet_ca.diagnosis.binding import binding_limits
from heatnet_ca.model.table import MONEY
from heatnet_ca.network import Network
from heatnet_ca.network.elements import TABLES
from heatnet_ca.output.report.columns import Spec, choices, in_page_unit, numbers, table, texts
from heatnet_ca.output.report.wording import period, step_names
from heatnet_ca.results.findings import LimitPrice
from heatnet_ca.results.quantities import columns_in_use
from heatnet_ca.results.result import Result, known_steps, shown_step
from heatnet_ca.results.set_points import SET_POINT_COLUMNS, fittings_of, plants_of, set_point_values

_TABLE_OF = {element.noun: name for name, element in TABLES.items()}


def set_point_table(result: Result, steps: Indices) -> Spec:
    network, plants = result.network, plants_of(result.network)
    values = set_point_values(network, result.values)
    columns = [texts("Plant", [plant.id for plant in plants])]
    for field, column in SET_POINT_COLUMNS.items():
        columns.append(numbers(network, column.meaning.capitalize(), column.unit, values[field][steps]))
        if field == "outlet_temp_c" and result.status in ("optimal", "feasible"):
            today = [getattr(plant, "set_temp_c", None) for plant in plants]
            today_c = np.array([np.broadcast_to(np.array(c, float), network.step_count) for c in today]).T
            columns.append(numbers(network, "Present set-point", "°C", today_c[steps]))
    return table("set-points", columns) | {"links": [[_TABLE_OF[p.noun], p.id] for p in plants]}


def fitting_table(result: Result, steps: Indices) -> Spec | None:
    network = result.network
    if not (fittings := list(fittings_of(network, result.values))):
        return None
    ids, kinds, *by_step = zip(*fittings, strict=True)
    flow, head_kpa, closed = (np.transpose(values)[steps] for values in by_step)
    columns = [
        texts("Pipe", ids),
        texts("Part", kinds),
        choices("State", ("open", "closed"), closed),
        numbers(network, "Flow", "kg/s", np.abs(flow)),
        numbers(network, "Pressure added", "kPa", head_kpa),
    ]
    return table("fittings", columns) | {"links": [["pipes", id] for id in ids]}


def total_table(result: Result) -> Spec:
    network, plants, steps = result.network, plants_of(result.network), known_steps(result)
    hours = np.array(network.hours)[steps]
    heat_kw, pump_kw = (
        np.hstack([result.values[name][field] for name in ("suppliers", "storages")])[steps]
        for field in ("heat_kw", "pump_kw")
    )
    taken_kwh = hours @ np.maximum(-heat_kw, 0)
    columns = [
        texts("Plant", [plant.id for plant in plants]),
        numbers(network, "Heat given", "kWh", hours @ np.maximum(heat_kw, 0)),
        numbers(network, "Heat taken", "kWh", np.where(taken_kwh > 0.5, taken_kwh, np.nan)),
        numbers(network, "Peak heat", "kW", heat_kw.max(axis=0)),
        numbers(network, "Gives heat for", "h", hours @ (heat_kw > 0.05)),
        numbers(network, "Pumping", "kWh", hours @ pump_kw),
    ]
    return table("totals", columns) | {"links": [[_TABLE_OF[p.noun], p.id] for p in plants]}


def step_table(result: Result) -> Spec:
    network, values = result.network, result.values["steps"]
    columns = [
        texts("Step", step_names(network)),
        numbers(network, "Length", "h", network.hours) | {"decimals": 2},
        numbers(network, "Demand", "kW", result.values["consumers"]["heat_kw"].sum(axis=1)),
    ]
    for field, column in columns_in_use(network, "steps").items():
        columns.append(numbers(network, column.meaning.capitalize(), column.unit, values[field]))
    return table("steps", columns)


def limit_table(result: Result) -> Spec | None:
    """With prices if the result has them, and otherwise the limits that bind at the highest demand."""
    network, prices = result.network, result.limit_prices
    limits = [(p.kind, p.id, p.field, p.unit, p.values) for p in prices]
    if not prices and result.status in ("optimal", "feasible"):
        binding = binding_limits(result, shown_step(result))
        limits = [(b.kind, b.id, b.field, b.unit, (b.value,)) for b in binding]
    if not limits:
        return None
    columns = [
        texts("Element", [f"{kind} {id}" for kind, id, *_ in limits]),
        texts("Limit", [_in_words(kind, field) for kind, _, field, *_ in limits]),
        texts("Its value", [_span(network, unit, values) for *_, unit, values in limits]),
    ]
    if prices:
        if network.step_count > 1:
            columns.append(numbers(network, "Binds for", "h", [sum(p.hours) for p in prices]))
        savings = np.array([p.saving for p in prices], float)
        columns += [
            texts("Eased by", [p.easing_in_words + ", with others" * p.shared for p in prices]),
            numbers(network, "Saves", f"{MONEY} {period(network)}", savings) | {"decimals": 3},
        ]
        if any(margins := [_next_margin(network, price) for price in prices]):
            columns.append(texts("The next such limit", margins))
    return table("limits", columns) | {"links": [[_TABLE_OF[kind], id] for kind, id, *_ in limits]}


def limit_remarks(result: Result) -> Iterator[str]:
    count = result.network.step_count
    if not result.limit_prices:
        yield "This operation sits on these limits" + " in the step of the highest demand" * (count > 1) + "."
        return
    yield "This operation sits on these limits. A saving is a slope, so it holds for small changes only."
    if any(price.shared for price in result.limit_prices):
        yield "A limit that is marked “with others” may save nothing unless those are eased too."
    examined, priced = (int(result.statistics.get(f"{kind}_steps", count)) for kind in ("examined", "priced"))
    if priced < count:
        yield f"Hours cover {examined} of the {count} steps, and savings only {priced}."


def _in_words(kind: str, field: str) -> str:
    known = TABLES[_TABLE_OF[kind]].kinds().get(field)
    return re.split("[,;]| while ", known.meaning.removeprefix("the "))[0] if known else field


def _next_margin(network: Network, price: LimitPrice) -> str:
    """Only where another element would take over before the easing is used up."""
    if price.next_margin is None or price.next_margin >= price.easing:
        return ""
    unit, margin = in_page_unit(network, price.unit.replace("°C", "K"), price.next_margin)
    return f"binds after about {margin:.2f} {unit}"


def _span(network: Network, unit: str, values: tuple[float, ...]) -> str:
    unit, shown = in_page_unit(network, unit, values)
    low, high = f"{shown.min():,.6g}", f"{shown.max():,.6g}"
    return f"{low} {unit}" if low == high else f"{low} to {high} {unit}"
