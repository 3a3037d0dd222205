"""A result in words and tables, for the terminal and the report."""

from collections.abc import Iterator, Sequence

import numpy as np

from heatnet_ca.output.overview import span
from heatnet_ca.results.findings import LimitPrice
from heatnet_ca.results.result import Result, known_steps
from heatnet_ca.results.set_points import fittings_of, plants_of, set_point_values
from heatnet_ca.runtime.outcome import relative_gap

_SHOWN_LINES = 10
_ROUNDING = 1e-7  # of the cost


def summary(result: Result) -> Iterator[str]:
    yield from aligned(list(figures(result)), numbers=False)
    for rows in plant_tables(result):
        yield ""
        yield from aligned(rows)
    if result.values and result.network.step_count == 1 and (fittings := _fittings(result)):
        yield ""
        yield from first_few(
            list(aligned([["pipe", "", "flow kg/s", "head kPa"], *fittings])), 2 * _SHOWN_LINES
        )
    if limits := binding_lines(result):
        yield ""
        yield limits_heading(result)
        yield from (f"  {line}" for line in first_few(limits))
    if remarks := saving_remarks(result):
        yield ""
        yield from first_few(remarks)
    if result.notes:
        yield ""
        yield from first_few(result.notes, 3 * _SHOWN_LINES)


def plant_tables(result: Result) -> Iterator[list[list[str]]]:
    """A table of the suppliers and one of the storages, each beginning with its header."""
    tabulate = _over_all_steps if result.network.step_count > 1 else _one_step
    for table in ("suppliers", "storages") if result.values else ():
        if getattr(result.network, table):
            yield tabulate(result, table)


def _fittings(result: Result) -> list[list[str]]:
    return [
        [
            own.id,
            own.kind + ", closed" * bool(own.closed[0]),
            *cells(own.flow_kg_s, 3),
            *cells(own.head_kpa, 1),
        ]
        for own in fittings_of(result.network, result.values)
    ]


def binding_lines(result: Result) -> list[str]:
    """The limits that a solution sits on, with their prices, the dearest first."""
    return [_limit_in_words(result, limit) for limit in result.limit_prices]


def limits_heading(result: Result) -> str:
    count = result.network.step_count
    priced = int(result.statistics.get("priced_steps", count))
    heading = "In the way, and what easing each saves at its present rate"
    if count == 1 or priced == count:
        return f"{heading}, {_period(result)}:"
    if result.statistics["examined_steps"] < count:
        return f"{heading}, in a sample of {priced} of the {count} steps (`heatnet limits` takes all):"
    return f"{heading}, in the {priced} of {count} steps that are at a local optimum:"


def _limit_in_words(result: Result, limit: LimitPrice) -> str:
    count, saving = result.network.step_count, limit.saving
    text = f"{limit.element} is at its {limit.field}, {span(limit.values, limit.unit)}"
    text += f", in {len(limit.steps)} step{'s' * (len(limit.steps) > 1)}" * (count > 1)
    if saving is None:
        return f"{text}: no price is known"
    if saving <= _ROUNDING * abs(result.cost or 0):
        return f"{text}: easing it saves nothing"
    remarks = ["perhaps only with others eased too"] * limit.shared
    if limit.next_margin is not None and limit.next_margin < limit.easing:
        remarks.append(f"the next {limit.kind} is within {limit.amount_in_words(limit.next_margin)}")
    text += ": it sets the pump head; " if limit.field == "min_dp_pa" else ": "
    text += f"{limit.easing_in_words} saves {_money(result, saving, 3)}"
    return f"{text} ({'; '.join(remarks)})" if remarks else text


def _saving(result: Result) -> Iterator[tuple[str, str]]:
    baseline, saving, most = result.baseline, result.saving, result.most_saving
    if baseline is None or saving is None:
        return
    broken = len(baseline.broken_limits)
    breaks = f"  (but they break {broken} limit{'s' * (broken > 1)}: see below)" if broken else ""
    yield "set-points cost", _money(result, baseline.cost) + breaks
    share = f"  ({saving / abs(baseline.cost):z.2%})" if baseline.cost else ""
    yield "saving", f"{_money(result, saving, 4)} {_period(result)}{share}"
    if most is not None:
        yield "most saving", f"{_money(result, most, 4)}  (proven, for any operation that keeps the limits)"


def saving_remarks(result: Result) -> list[str]:
    """Why the saving is no comparison of like with like."""
    if (baseline := result.baseline) is None:
        return []
    remarks = []
    if kwh := baseline.storage_drawn_kwh:
        remarks.append(
            f"The storages end with {abs(kwh):.6g} kWh {'less' if kwh > 0 else 'more'} than under the "
            "set-points, which leave them idle. The saving puts no price on that heat."
        )
    if not baseline.broken_limits and (result.saving or 0) < -_ROUNDING * abs(baseline.cost):
        remarks.append(
            "The set-points keep all limits and cost less than this point: keep them, or solve on."
        )
    return remarks + [f"The set-points break a limit: {broken}" for broken in baseline.broken_limits]


def _money(result: Result, amount: float, digits: int = 7) -> str:
    return f"{rounded(amount, digits)} {result.network.settings.currency or ''}".rstrip()


def rounded(value: float, digits: int) -> str:
    """A large number keeps all its whole digits, and so needs no exponent."""
    return f"{value:z.0f}" if abs(value) >= 10**digits - 1 else f"{value:z.{digits}g}"


def _period(result: Result) -> str:
    hours = sum(result.network.hours)
    return "an hour" if hours == 1 else f"in {hours:g} h"


def first_few(lines: Sequence[str], count: int = _SHOWN_LINES) -> list[str]:
    return [*lines[:count], f"... and {len(lines) - count} more"] if len(lines) > count else list(lines)


def aligned(rows: Sequence[Sequence[str]], numbers: bool = True) -> Iterator[str]:
    """Rows as columns of text. With `numbers`, all but the first column are set flush right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for first, *rest in rows:
        cells = (c.rjust(w) if numbers else c.ljust(w) for c, w in zip(rest, widths[1:], strict=True))
        yield "  ".join([first.ljust(widths[0]), *cells]).rstrip()


def figures(result: Result) -> Iterator[tuple[str, str]]:
    yield "status", result.status
    if 0 < (known := len(known_steps(result))) < result.network.step_count:
        yield "steps", f"{known} of {result.network.step_count} have a state, and the tables cover these"
    if result.cost is not None:
        parts = f"heat {result.heat_cost:.7g}, pumping {result.pump_cost:.5g}"
        parts += f", starts {result.start_cost:.5g}" if result.start_cost else ""
        yield "cost", f"{_money(result, result.cost)}  ({parts})"
    if result.lower_bound is not None:
        yield "lower bound", _money(result, result.lower_bound)
    if result.gap is not None:
        avoidable = result.avoidable_gap
        yield "gap", f"{result.gap:.4%}" + (f"  ({avoidable:.3%} of the avoidable cost)" if avoidable else "")
    if result.lower_bound is not None:
        yield "certified bound", _certified(result, result.lower_bound)
    yield from _saving(result)
    if (loss_kwh := result.heat_loss_kwh) is not None:
        drawn_kwh = np.dot(result.network.hours, result.values["consumers"]["heat_kw"]).sum()
        share = f"  ({loss_kwh / drawn_kwh:.1%} of the demand)" if drawn_kwh else ""
        yield "heat losses", f"{loss_kwh:.1f} kWh{share}"
    yield "time", f"{result.seconds:.1f} s"


def _certified(result: Result, lower_bound: float) -> str:
    """What is left of the proof if no solver is believed."""
    certified = result.certified_bound
    claim = "optimal" if result.status == "optimal" else "the lower bound"
    reliance = f"{claim} rests on the word of the MILP solver or SCIP"
    if certified is None:
        return f"none: {reliance}"
    if certified >= lower_bound - 1e-9 * abs(lower_bound):
        return f"{certified:.7g}  (the proof rests on no solver's word)"
    gap = relative_gap(result.cost, certified)
    return f"{certified:.7g}  ({'' if gap is None else f'alone, a gap of {gap:.4%}: '}{reliance})"


def _to_set(result: Result, table: str) -> dict[str, np.ndarray]:
    own = [plant.noun == table.removesuffix("s") for plant in plants_of(result.network)]
    return {name: both[:, own] for name, both in set_point_values(result.network, result.values).items()}


def _one_step(result: Result, table: str) -> list[list[str]]:
    now = {field: column[0] for field, column in result.values[table].items()}
    to_set = {name: column[0] for name, column in _to_set(result, table).items()}
    columns = {
        "outlet °C": cells(to_set["outlet_temp_c"], 2),
        "return °C": cells(to_set["return_temp_c"], 2),
        "flow kg/s": cells(now["flow_kg_s"], 3),
        "heat kW": cells(now["heat_kw"], 1),
        "head kPa": cells(to_set["head_kpa"], 1),
        "pump kW": cells(now["pump_kw"], 3),
    }
    if table == "storages":
        columns["level kWh"] = cells(now["level_kwh"], 1)
    return _rows(result, table, columns)


def _over_all_steps(result: Result, table: str) -> list[list[str]]:
    steps = known_steps(result)
    values = {field: column[steps] for field, column in result.values[table].items()}
    hours = np.array(result.network.hours)[steps]
    outlet_c = np.where(values["flow_kg_s"] > 0, _to_set(result, table)["outlet_temp_c"][steps], np.nan)
    columns = {
        "least °C": cells(np.fmin.reduce(outlet_c), 1),
        "most °C": cells(np.fmax.reduce(outlet_c), 1),
        "peak kg/s": cells(np.abs(values["flow_kg_s"]).max(axis=0), 3),
        "peak kW": cells(np.abs(values["heat_kw"]).max(axis=0), 1),
        "given kWh": cells(hours @ np.maximum(values["heat_kw"], 0), 1),
        "pump kWh": cells(hours @ values["pump_kw"], 2),
    }
    if table == "storages":
        columns["taken kWh"] = cells(hours @ np.maximum(-values["heat_kw"], 0), 1)
        columns["final kWh"] = cells(values["level_kwh"][-1], 1)
    return _rows(result, table, columns)


def cells(values: np.ndarray, decimals: int) -> list[str]:
    return ["-" if np.isnan(value) else f"{value:z.{decimals}f}" for value in values]


def _rows(result: Result, table: str, columns: dict[str, list[str]]) -> list[list[str]]:
    ids = [unit.id for unit in getattr(result.network, table)]
    return [[table.removesuffix("s"), *columns], *map(list, zip(ids, *columns.values(), strict=True))]
