"""The result as users hold it."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from heatnet_ca.model.circuit import Indices, Side
from heatnet_ca.model.table import Values
from heatnet_ca.network import Network
from heatnet_ca.network.arrays import by_step
from heatnet_ca.results.findings import Baseline, LimitPrice
from heatnet_ca.results.unavoidable import unavoidable_cost
from heatnet_ca.runtime.outcome import Progress, Status, relative_gap

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """An operating point of `network`, and what is proven about it. Costs cover all steps.

    Without an operating point, `values` is empty and the costs are None. `certified_bound` is the part of
    `lower_bound` that rests on intervals or on duals that were checked again, and so on no solver's word.
    A simulation in which only some steps fail has NaN for their values, and None for the costs.

    A solve also has the `baseline` that the network's set-points give, if it has any, and `limit_prices`:
    the limits that bind in any step, the one whose easing saves most first.
    """

    network: Network
    status: Status
    method: str
    seconds: float
    lower_bound: float | None
    values: Values
    history: tuple[Progress, ...]
    fixed_directions: Mapping[tuple[str, str], int]
    statistics: Mapping[str, float]
    notes: tuple[str, ...]
    certified_bound: float | None = None
    baseline: Baseline | None = None
    limit_prices: tuple[LimitPrice, ...] = ()

    def __post_init__(self) -> None:
        for columns in self.values.values():
            for column in columns.values():
                column.setflags(write=False)

    @property
    def cost(self) -> float | None:
        return self._total("cost")

    @property
    def heat_cost(self) -> float | None:
        return self._total("heat_cost")

    @property
    def pump_cost(self) -> float | None:
        return self._total("pump_cost")

    @property
    def start_cost(self) -> float | None:
        return self._total("start_cost")

    @property
    def heat_loss_kwh(self) -> float | None:
        """The heat that the pipes lose."""
        return self._total("heat_loss_kw", self.network.hours)

    @property
    def gap(self) -> float | None:
        """(cost − lower bound) / |cost|."""
        return relative_gap(self.cost, self.lower_bound)

    @property
    def avoidable_cost(self) -> float | None:
        """The cost above that of the bare demand, bought at the cheapest heat that the limits allow."""
        return None if self.cost is None else self.cost - unavoidable_cost(self.network)

    @property
    def avoidable_gap(self) -> float | None:
        """(cost − lower bound) / avoidable cost: the stricter measure of how much is left to gain."""
        if not self.gap or self.cost is None or self.lower_bound is None:
            return self.gap
        avoidable = self.avoidable_cost
        return (self.cost - self.lower_bound) / avoidable if avoidable and avoidable > 0 else None

    @property
    def saving(self) -> float | None:
        """The cost of the network's set-points, less this cost."""
        return None if self.baseline is None or self.cost is None else self.baseline.cost - self.cost

    @property
    def most_saving(self) -> float | None:
        """Proven: no operation that keeps the limits saves more than this against the set-points."""
        if self.baseline is None or self.lower_bound is None:
            return None
        return self.baseline.cost - self.lower_bound

    def set_points(self) -> pd.DataFrame:
        """Outlet temperature, flow, head, return temperature and heat of each supplier and storage.

        Valves and boosters follow, with a row for each side.
        """
        from heatnet_ca.results.frames import set_point_frame

        return set_point_frame(self)

    def limits(self) -> pd.DataFrame:
        """`limit_prices` as a table, with one row for each limit."""
        from heatnet_ca.results.frames import limit_frame

        return limit_frame(self)

    def to_xarray(self) -> xr.Dataset:
        """All values with their units, over the element ids and, if the network has `steps_h`, `time`."""
        from heatnet_ca.results.dataset import to_dataset

        return to_dataset(self)

    def to_pandas(self) -> dict[str, pd.DataFrame]:
        """One table for each kind of element, indexed by id or by time and id, and one of the steps."""
        from heatnet_ca.results.frames import to_frames

        return to_frames(self)

    def to_geojson(self, crs: str | None = None) -> dict[str, Any]:
        """Features at the nodes' `x_m` and `y_m`, whose reference system `crs` names, as in "EPSG:2056"."""
        from heatnet_ca.results.geojson import to_features

        return to_features(self, crs)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write .json or .nc, which load back whole; or .xlsx, .geojson, or a folder of CSV files."""
        from heatnet_ca.results.saving import save_result

        save_result(self, path)

    def plot(self, kind: str = "map", *, step: int | None = None, side: Side = "supply") -> Figure:
        """Draw the result in a new pyplot figure.

        Args:
            kind: "map", "profile", "progress", "set-points", "dispatch", "level", "prices", or "schedule"
                (the last three).
            step: The step that a map or a profile shows; if unset, the one with the highest demand.
            side: The side that a map shows.
        """
        from matplotlib import pyplot

        from heatnet_ca.output.plots import draw

        return draw(self, kind, step=step, side=side, new_figure=pyplot.figure)

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write one self-contained HTML page with the figures, the pictures and the tables."""
        from heatnet_ca.output.report import write_report

        write_report(self, path)

    def _total(self, field: str, weights: Any = 1) -> float | None:
        total = math.fsum(np.multiply(self.values["steps"][field], weights)) if self.values else math.nan
        return None if math.isnan(total) else total

    def __repr__(self) -> str:
        figures = (("cost", self.cost, ".6g"), ("bound", self.lower_bound, ".6g"), ("gap", self.gap, ".3%"))
        known = "".join(f", {name} {value:{form}}" for name, value, form in figures if value is not None)
        name = f" {self.network.name!r}" if self.network.name else ""
        return f"<Result{name}: {self.status}{known}, {self.seconds:.1f} s>"


def unsolved(network: Network) -> Result:
    """A result that knows nothing, for code that takes a result and has only a network."""
    return Result(network, "unknown", "", 0.0, None, {}, (), {}, {}, ())


def known_steps(result: Result) -> Indices:
    """The steps that have a state."""
    return np.flatnonzero(~np.isnan(result.values["steps"]["cost"] if result.values else []))


def shown_step(result: Result) -> int:
    """The step with the highest demand, among those that have a state if any has."""
    demand_kw = by_step(result.network, result.network.consumers, "demand_kw").sum(axis=1)
    steps = known_steps(result) if result.values else np.arange(len(demand_kw))
    return int(steps[demand_kw[steps].argmax()])
