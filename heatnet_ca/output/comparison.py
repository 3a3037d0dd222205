"""Two results side by side: costs, losses, plants, and the pipes whose flow turns round."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from heatnet_ca.arrays import Floats
from heatnet_ca.errors import InputError, quoted
from heatnet_ca.model.circuit import SIDES
from heatnet_ca.network import Network
from heatnet_ca.network.arrays import by_step
from heatnet_ca.network.elements import TABLES
from heatnet_ca.network.record import Record
from heatnet_ca.output.overview import span
from heatnet_ca.output.summary import aligned, first_few, rounded
from heatnet_ca.results import Result
from heatnet_ca.results.set_points import plants_of, set_point_values

_MOVING_KG_S = 1e-5
_SHOWN_PIPES = 10
_PLANT_FIGURES = ("heat_kwh", "outlet_temp_c", "peak_flow_kg_s", "peak_head_kpa")
_PIPE_COLUMNS = ["id", "from", "to", "steps", "step", "flow_a_kg_s", "flow_b_kg_s"]


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What differs between results A and B. `print` shows it as the command does.

    `totals` and `plants` have the columns "a", "b" and "change", which is b − a. `plants` is indexed by kind,
    id and figure; its outlet temperature is the mean over the water given. `turned_pipes` has the number of
    `steps` in which a pipe's flow turns, and the flows in the `step` where they differ most, positive where
    the supply water runs from `from` to `to`.
    """

    totals: pd.DataFrame
    plants: pd.DataFrame
    turned_pipes: pd.DataFrame
    changed_inputs: tuple[str, ...]
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        blocks = [_side_by_side("", self.totals), _side_by_side("plant", self.plants)]
        if count := len(self.turned_pipes):
            header = ["pipe", "from", "to", "steps", "worst step", "A kg/s", "B kg/s"]
            pipes = self.turned_pipes.head(_SHOWN_PIPES).itertuples()
            rows = [[*map(str, row[:-2]), *(rounded(flow, 3) for flow in row[-2:])] for row in pipes]
            heading = f"The flow turns round in {count} pipe{'s' * (count > 1)}"
            blocks.append(
                [heading + ", most in these" * (count > _SHOWN_PIPES) + ":", *aligned([header, *rows])]
            )
        if self.changed_inputs:
            blocks.append(["The networks differ:", *(f"  {line}" for line in first_few(self.changed_inputs))])
        return "\n\n".join("\n".join(block) for block in (*blocks, self.notes) if block)


def compare(a: Result, b: Result) -> Comparison:
    """Set any two results side by side. Plants and pipes are matched by id, and steps by their number."""
    for result in (a, b):
        if not isinstance(result, Result):
            raise InputError(
                f"{quoted(result)} is no result: give what solve, simulate or load_result returns"
            )
    comparable = bool(a.values and b.values) and a.network.hours == b.network.hours
    turned = pd.DataFrame(list(_turned_pipes(a, b)) if comparable else [], columns=_PIPE_COLUMNS)
    change_kg_s = (turned["flow_b_kg_s"] - turned["flow_a_kg_s"]).abs().to_numpy()
    with_starts = bool(a.start_cost or b.start_cost)
    return Comparison(
        totals=_with_change(_totals(a, with_starts), _totals(b, with_starts), "figure"),
        plants=_with_change(_plants(a), _plants(b), "kind", "id", "figure"),
        turned_pipes=turned.iloc[np.argsort(-change_kg_s, kind="stable")].set_index("id"),
        changed_inputs=tuple(_changed_inputs(a.network, b.network)),
        notes=(*_notes(a, b), *["No pipe's flow turns round."] * (comparable and turned.empty)),
    )


def _with_change(a: dict, b: dict, *names: str) -> pd.DataFrame:
    keys = list(a | b)
    index = pd.MultiIndex.from_tuples(keys, names=names) if names[1:] else pd.Index(keys, name=names[0])
    frame = pd.DataFrame([(a.get(key), b.get(key)) for key in keys], index, ["a", "b"], float)
    return frame.assign(change=frame["b"] - frame["a"])


def _totals(result: Result, with_starts: bool) -> dict[str, float | None]:
    names = ("cost", "heat_cost", "pump_cost", "start_cost", "lower_bound", "heat_loss_kwh")
    totals = {name: getattr(result, name) for name in names if name != "start_cost" or with_starts}
    return totals | {"demand_kwh": _demand_kwh(result.network)}


def _demand_kwh(network: Network) -> float:
    return float(np.dot(network.hours, by_step(network, network.consumers, "demand_kw")).sum())


def _plants(result: Result) -> dict[tuple[str, str, str], float]:
    if result.cost is None:
        return {}
    values, hours = set_point_values(result.network, result.values), np.array(result.network.hours)
    given_kg = hours[:, None] * np.maximum(values["flow_kg_s"], 0) * np.isfinite(values["outlet_temp_c"])
    with np.errstate(invalid="ignore"):  # a plant that never runs has no temperature
        outlet_c = np.nansum(given_kg * values["outlet_temp_c"], axis=0) / given_kg.sum(axis=0)
    heat_kwh = hours @ np.maximum(values["heat_kw"], 0)
    figures = heat_kwh, outlet_c, np.abs(values["flow_kg_s"]).max(axis=0), np.fmax.reduce(values["head_kpa"])
    return {
        (plant.noun, plant.id, name): by_plant[index]
        for index, plant in enumerate(plants_of(result.network))
        for name, by_plant in zip(_PLANT_FIGURES, figures, strict=True)
    }


def _turned_pipes(a: Result, b: Result) -> Iterator[tuple[str, str, str, int, int, float, float]]:
    def flows(result: Result, row: int) -> Floats:
        """By side and step."""
        return np.array([result.values["pipes"][f"{side}_flow_kg_s"][:, row] for side in SIDES])

    in_b = {pipe.id: (row, (pipe.from_node, pipe.to_node)) for row, pipe in enumerate(b.network.pipes)}
    for row, pipe in enumerate(a.network.pipes):
        ends = pipe.from_node, pipe.to_node
        other_row, other_ends = in_b.get(pipe.id, (0, None))
        if other_ends not in (ends, ends[::-1]):
            continue
        before, after = flows(a, row), flows(b, other_row) * (1 if other_ends == ends else -1)
        turns = (before * after < 0) & (np.minimum(np.abs(before), np.abs(after)) > _MOVING_KG_S)
        if turns.any():
            at = np.unravel_index(np.where(turns, np.abs(after - before), 0).argmax(), turns.shape)
            yield pipe.id, *ends, int(turns.any(axis=0).sum()), int(at[1]), before[at], after[at]


def _changed_inputs(a: Network, b: Network) -> Iterator[str]:
    yield from (line for _, line in _changed_fields(a.settings, b.settings))
    for table in TABLES:
        before, after = ({element.id: element for element in getattr(n, table)} for n in (a, b))
        changes = [c for id in before if id in after for c in _changed_fields(before[id], after[id])]
        counts = Counter(field for field, _ in changes)
        yield from (line for field, line in changes if counts[field] <= 3)
        yield from (f"{field} of {count} {table}" for field, count in counts.items() if count > 3)
        for name, own, other in (("A", before, after), ("B", after, before)):
            if only := [id for id in own if id not in other]:
                yield f"{table} only in {name}: {', '.join(first_few(list(map(quoted, only)), 5))}"


def _changed_fields(a: Record, b: Record) -> Iterator[tuple[str, str]]:
    def shown(value: object) -> str:
        if isinstance(value, tuple):
            return "a series" + ("" if isinstance(value[0], str) else f" of {span(value, '').strip()}")
        return "unset" if value is None else f"{value:.10g}" if isinstance(value, float) else quoted(value)

    for name in a.kinds():
        if (before := getattr(a, name)) != (after := getattr(b, name)):
            field = a.name_in_files(name)
            yield field, f"{a.label}, {field}: {shown(before)} in A, {shown(after)} in B"


def _notes(a: Result, b: Result) -> Iterator[str]:
    yield f"The status of A is {a.status}, and that of B is {b.status}."
    if a.network.hours != b.network.hours:
        periods = (
            f"{sum(h):g} h in {len(h)} step{'s' * (len(h) > 1)}" for h in (a.network.hours, b.network.hours)
        )
        yield "A covers {} and B {}, so their pipes are not compared.".format(*periods)
    if len(currencies := {r.network.settings.currency for r in (a, b)} - {None}) > 1:
        yield "The costs are in different currencies, and are not converted."
    elif currencies:
        yield f"Costs are in {currencies.pop()}."
    for name, result in (("A", a), ("B", b)):
        if result.cost is None:
            yield f"{name} has no cost, since it lacks an operating point in some step."
        elif result.status == "simulated" and result.notes:
            yield from (f"{name} notes: {note}" for note in first_few(result.notes, 3))
    if a.cost is None or b.cost is None:
        return
    left_a, left_b = (float(r.values["storages"]["level_kwh"][-1].sum()) for r in (a, b))
    if not math.isclose(left_a, left_b, rel_tol=1e-6, abs_tol=0.01):
        yield f"The storages end with {left_a:z.1f} kWh in A and {left_b:z.1f} in B, which no cost counts."
    cheaper, dearer = sorted((a, b), key=lambda result: result.cost or 0)
    if a.cost != b.cost and dearer.status != "simulated" and cheaper.cost is not None:
        name = "A" if dearer is a else "B"
        if dearer.lower_bound is None or dearer.lower_bound <= cheaper.cost:
            yield f"It is not proven that {name} must cost more: its lower bound leaves room for less."


def _side_by_side(heading: str, frame: pd.DataFrame) -> list[str]:
    def cell(value: float, digits: int, sign: str = "") -> str:
        return "-" if math.isnan(value) else sign * (value > 0) + rounded(value, digits)

    rows = []
    for key, a, b, change in frame.dropna(how="all").itertuples():
        change = 0.0 if math.isclose(a, b, rel_tol=1e-7, abs_tol=1e-6) else float(change)
        share = (
            f"{change / abs(a):+z.2%}"
            if abs(a) > 1e-6 and abs(change) > 0 and "temp_c" not in key[-1]
            else ""
        )
        name = key if isinstance(key, str) else f"{key[1]}: {key[2]}"
        rows.append([name, cell(round(a, 6), 6), cell(round(b, 6), 6), cell(change, 4, "+"), share])
    return list(aligned([[heading, "A", "B", "B - A", ""], *rows])) if rows else []
