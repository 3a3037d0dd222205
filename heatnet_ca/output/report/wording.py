"""What the page says in words: the period, the main figures, and what is proven."""

import math
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import numpy as np

from heatnet_ca.network import Network
from heatnet_ca.results.result import Result, known_steps
from heatnet_ca.runtime.outcome import relative_gap

STATUS = {
    "optimal": "Proven optimal",
    "feasible": "Feasible, not proven optimal",
    "simulated": "Simulated",
    "infeasible": "Proven infeasible",
    "unknown": "No answer",
}
_MODEL = (
    "All of this holds for the model and the data as given. Each step is a steady state, so water takes no "
    "time to travel. Nothing here shows that the data match the real network."
)


class Card(NamedTuple):
    title: str
    figure: str
    unit: str
    remark: str


def currency(network: Network) -> str:
    return network.settings.currency or "currency units"


def period(network: Network) -> str:
    return f"over {sum(network.hours):,.6g} h" if network.steps_h else "per hour"


def amount(value: float) -> str:
    """Cents, unless the amount is so large or so small that they say nothing."""
    if abs(value) >= 10_000:
        return f"{value:,.0f}"
    return f"{value:z,.2f}" if abs(value) >= 0.1 or abs(value) < 1e-9 else _two_digits(value)


def step_edges(network: Network) -> list[datetime]:
    """On local clocks, when each step begins and the last one ends; none if the network has no start."""
    if (axis := network.time_axis) is None:
        return []
    starts = axis.starts()
    last, hours = starts[-1], timedelta(hours=network.hours[-1])
    return [*starts, (last.astimezone(UTC) + hours).astimezone(last.tzinfo) if last.tzinfo else last + hours]


def step_names(network: Network) -> list[str]:
    if edges := step_edges(network):
        return [f"{time:%Y-%m-%d %H:%M}" for time in edges[:-1]]
    ends_h = np.cumsum(network.hours)
    return [f"hour {end - hours:.6g} to {end:.6g}" for end, hours in zip(ends_h, network.hours, strict=True)]


def subtitle(result: Result) -> str:
    edges = step_edges(result.network)
    when = f", from {edges[0]:%Y-%m-%d %H:%M} to {edges[-1]:%Y-%m-%d %H:%M}" if edges else ""
    return f"{result.network.counts}{when}. Method: {result.method}, {result.seconds:.1f} s."


def cards(result: Result) -> Iterator[Card]:
    network, money = result.network, f"{currency(result.network)} {period(result.network)}"
    if result.cost is not None:
        parts = f"heat {amount(result.heat_cost or 0)}, pumping {amount(result.pump_cost or 0)}"
        parts += f", starts {amount(result.start_cost)}" if result.start_cost else ""
        yield Card("Cost", amount(result.cost), money, parts)
    if result.baseline and result.saving is not None:
        today = result.baseline.cost
        share = f"{percent(abs(result.saving) / today)} of" if today > 0 else "against"
        remark = f"{share} the set-points' {amount(today)}"
        remark += "; they break limits" * bool(result.baseline.broken_limits)
        yield Card(
            "Saving" if result.saving >= 0 else "Extra cost", amount(abs(result.saving)), money, remark
        )
    if result.lower_bound is not None:
        gap = "" if result.gap is None else f"a gap of {percent(result.gap)}"
        yield Card("Proven lower bound", amount(result.lower_bound), money, gap)
    if (loss_kwh := result.heat_loss_kwh) is not None:
        drawn_kwh = np.dot(network.hours, result.values["consumers"]["heat_kw"]).sum()
        share = f"{percent(loss_kwh / drawn_kwh)} of the demand" if drawn_kwh else ""
        yield Card("Heat losses", f"{loss_kwh:,.0f}", f"kWh {period(network)}", share)


def claims(result: Result) -> Iterator[tuple[str, str]]:
    """Paragraphs, each with its heading."""
    known, count = len(known_steps(result)), result.network.step_count
    match result.status:
        case "infeasible":
            yield "Proven", "No way of running this network keeps all its limits. The notes say more."
        case "unknown" if known:
            yield (
                "Shown",
                f"Only {known} of the {count} steps have a steady state. The notes name the others.",
            )
        case "unknown":
            yield "Not proven", "No operating point was found, and it is not proven that none exists."
        case "simulated":
            yield "Shown", "The state that the set-points give. Limits are not enforced: see the notes."
            yield "Not proven", "Nothing was optimised, so a cheaper way to run the network may exist."
        case _:
            yield from _claims_of_a_solve(result)
    yield "The model", _MODEL


def _claims_of_a_solve(result: Result) -> Iterator[tuple[str, str]]:
    cost, bound, baseline = result.cost or 0.0, result.lower_bound, result.baseline

    def money(value: float) -> str:
        return f"{amount(value)} {currency(result.network)} {period(result.network)}"

    checked = "This operation keeps all limits, and was checked against the network's equations."
    if bound is None:
        yield "Proven", checked
        yield "Not proven", "There is no lower bound, so a much cheaper operation may exist."
    else:
        left = f"at most {money(cost - bound)} is left to gain" if cost > bound else "none is cheaper"
        yield "Proven", f"{checked} No operation costs less than {money(bound)}, so {left}."
        doubts = ["That this is the cheapest operation: the best lies between the bound and this cost."]
        if doubts := doubts * (result.status != "optimal") + _reliance(result, bound):
            yield "Not proven", " ".join(doubts)
    if baseline:
        text = f"The network's set-points cost {money(baseline.cost)}, "
        text += f"and lose {baseline.heat_loss_kwh:,.0f} kWh of heat."
        if (most := result.most_saving) is not None and most >= 0:
            text += f" No operation within the limits saves more than {money(most)} against them."
        text += " They are simulated at the least pump head that serves every consumer."
        if baseline.broken_limits:
            text += " They break limits that this operation keeps (see the notes), so the two are not alike."
        if abs(drawn_kwh := baseline.storage_drawn_kwh) >= 0.5:
            text += (
                f" They leave the storages idle, and this operation ends with {abs(drawn_kwh):,.0f} kWh "
                f"{'less' if drawn_kwh > 0 else 'more'} in store. The saving puts no price on that heat."
            )
        yield "Saving", text
    if (avoidable := result.avoidable_cost) and avoidable > 0:
        gap = f" The gap is {percent(result.avoidable_gap)} of that." if result.avoidable_gap else ""
        text = (
            f"The bare demand, bought from the cheapest plants with no losses and no pumping, would cost "
            f"{money(cost - avoidable)}. Only the other {amount(avoidable)} depends on the operation."
        )
        yield "Avoidable cost", text + gap


def _reliance(result: Result, bound: float) -> list[str]:
    certified = result.certified_bound
    if certified is not None and certified >= bound - 1e-9 * abs(bound):
        return []
    gap = relative_gap(result.cost, certified)
    rest = f" Without that, the proven gap is {percent(gap)}." if gap is not None and gap < math.inf else ""
    return [f"The bound relies on a solver's own answer, which heatnet cannot check.{rest}"]


def percent(share: float) -> str:
    if not math.isfinite(share):
        return "over 100 %"
    if share < 1e-6:
        return "under 0.0001 %" if share > 0 else "0 %"
    return f"{100 * share:.1f} %" if share >= 0.01 else f"{_two_digits(100 * share)} %"


def _two_digits(value: float) -> str:
    return np.format_float_positional(value, 2, fractional=False, trim="-")
