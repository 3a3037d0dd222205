"""Valves and booster pumps: what makes the pressure along a pipe differ from friction and height alone."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, Any, ClassVar

import numpy as np

from heatnet_ca.arrays import Floats, Indices, Mask
from heatnet_ca.model import physics
from heatnet_ca.model.components.base import PA_PER_UNIT, Component, Cost
from heatnet_ca.model.layout import Layout
from heatnet_ca.model.limits import Condition, Quantities, at_most
from heatnet_ca.model.physics import STILL_KG_S
from heatnet_ca.model.points import Step
from heatnet_ca.model.vectors import Vector, maximum, take, where
from heatnet_ca.network.elements import VALVES

OPEN, CLOSED, SWITCH, THROTTLE = map(VALVES.index, ("open", "closed", "switch", "throttle"))
# A booster needs more flow than this. With less it would be a closed valve, which holds back any pressure.
LEAST_BOOSTED_KG_S = 1e-5


@dataclass(frozen=True, eq=False)
class FittingSetPoints:
    """By pipe, for a simulation. Each holds only in the steps in which the pipe has the part for it."""

    closed: Mask
    holds_flow: Mask
    flow_kg_s: Floats
    valve_dp_pa: Floats
    boost_pa: Floats


@dataclass(frozen=True, eq=False)
class Fittings(Component):
    """The base of `Pipes`. A pipe without a booster has an infinite efficiency and a price of 0."""

    valve: Indices  # OPEN, CLOSED, SWITCH or THROTTLE
    ever_throttled: Mask  # in some step of the network, so that all steps get the same equations
    pump_max_dp_pa: Annotated[Floats, at_most("boost_pa")]
    pump_efficiency: Floats
    power_price_per_kwh: Floats

    set_by: ClassVar[Mapping[str, str]] = {
        "ever_throttled": "valve",
        "pump_efficiency": "pump_max_dp_pa",
        "power_price_per_kwh": "pump_max_dp_pa",
    }

    @staticmethod
    def read_fittings(layout: Layout, pipes: list[Any]) -> dict[str, Any]:
        most_pa = layout.column(pipes, "pump_max_dp_pa", 0)
        boosted = np.flatnonzero(most_pa)
        boosters = [pipes[index] for index in boosted]
        efficiency, price = np.full(len(pipes), np.inf), np.zeros(len(pipes))
        efficiency[boosted] = layout.column(boosters, "pump_efficiency")
        price[boosted] = layout.column(boosters, "power_price_per_kwh")
        return {
            "valve": np.array([VALVES.index(word) for word in layout.values(pipes, "valve")], np.intp),
            "ever_throttled": layout.in_some_step(pipes, "valve", lambda word: word == "throttle"),
            "pump_max_dp_pa": np.where(most_pa > 0, most_pa, np.inf),
            "pump_efficiency": efficiency,
            "power_price_per_kwh": price,
        }

    @property
    def has_booster(self) -> Mask:
        return np.isfinite(self.pump_efficiency)

    @property
    def is_plain(self) -> Mask:
        """The pipes with neither a valve nor a booster in this step."""
        return (self.valve == OPEN) & ~self.has_booster

    @property
    def may_close(self) -> Mask:
        """The pipes that the solver may open or close."""
        return (self.valve == SWITCH) | (self.valve == THROTTLE)

    @property
    def twin(self) -> Indices:
        """The other pipe of each pipe's trench, or the pipe itself where it is alone."""
        return _twins(self.id)

    def closed_at(self, magnitude_kg_s: Vector) -> Vector:
        """The valves that count as closed at these flows. A switch closes both sides or neither."""
        if not self.may_close.any():
            return self.valve == CLOSED
        in_trench = maximum(magnitude_kg_s, take(magnitude_kg_s, self.twin))
        passing_kg_s = where(self.valve == SWITCH, in_trench, magnitude_kg_s)
        return where(self.may_close, passing_kg_s < STILL_KG_S, self.valve == CLOSED)

    def fitting_quantities(
        self, step: Step, flow_kg_s: Vector, magnitude_kg_s: Vector, unexplained_pa: Vector
    ) -> dict[str, Vector]:
        """`unexplained_pa` is the drop from start to end beyond that of friction and height."""
        closed = self.closed_at(magnitude_kg_s)
        boosting = where(self.has_booster, flow_kg_s > LEAST_BOOSTED_KG_S, False)
        boost_pa = where(boosting, -unexplained_pa, 0)
        throttling = where(closed, False, self.valve == THROTTLE)
        return {
            "closed": closed,
            "valve_dp_pa": where(throttling, where(flow_kg_s >= 0, unexplained_pa, -unexplained_pa), 0),
            "boost_pa": boost_pa,
            "pump_kw": physics.pump_kw(step, self.pump_efficiency, boost_pa, flow_kg_s),
            "by_friction": where(closed, False, where(boosting, False, self.valve != THROTTLE)),
        }

    def fitting_laws(self, own: Quantities) -> Iterator[Condition]:
        if self.is_plain.all():
            return
        shut = self.valve == CLOSED
        yield Condition("pipe", "flow through a closed valve", "kg/s", own["flow_kg_s"], "=", 0, shut)
        yield Condition("pipe", "pressure lost in its valve", "Pa", own["valve_dp_pa"], ">=", 0)
        yield Condition("pipe", "boost", "Pa", own["boost_pa"], ">=", 0)

    def costs(self, own: Quantities) -> list[Cost]:
        return [Cost("pump_cost", self.power_price_per_kwh, own["pump_kw"])] if self.has_booster.any() else []

    def joins_pressures(self, signs: Indices) -> Mask:
        return ~self.closed_at(np.abs(signs))

    # The simulation

    def set_points(self, layout: Layout) -> FittingSetPoints | None:
        """None if no pipe has a valve or a booster."""
        if self.is_plain.all():
            return None
        pipes, throttled = [pipe for pipe, _ in layout.singles], self.valve == THROTTLE
        flow_kg_s = np.where(throttled, layout.column(pipes, "set_flow_kg_s", np.nan), np.nan)
        closed = self.may_close & (
            (np.array(layout.values(pipes, "set_valve")) == "closed") | (flow_kg_s == 0)
        )
        return FittingSetPoints(
            closed=closed,
            holds_flow=np.isfinite(flow_kg_s) & ~closed,
            flow_kg_s=np.nan_to_num(flow_kg_s),
            valve_dp_pa=throttled * layout.column(pipes, "set_valve_dp_pa", 0),
            boost_pa=self.has_booster * layout.column(pipes, "set_boost_pa", 0),
        )

    def fitted_residual(self, set_points: FittingSetPoints, off_pa: Vector, flow_kg_s: Vector) -> Vector:
        """`off_pa` is the drop that friction needs, less the drop that there is."""
        direction = where(flow_kg_s >= STILL_KG_S, 1, where(flow_kg_s <= -STILL_KG_S, -1, 0))
        boost_pa = where(flow_kg_s > LEAST_BOOSTED_KG_S, set_points.boost_pa, 0)
        pressure = (off_pa + direction * set_points.valve_dp_pa - boost_pa) / PA_PER_UNIT
        held = where(set_points.holds_flow, flow_kg_s - set_points.flow_kg_s, pressure)
        return where(self.valve == CLOSED, flow_kg_s, held)

    def keeps(self, set_points: FittingSetPoints | None, own: Quantities) -> bool:
        if set_points is None:
            return True
        moves, boosts = own["magnitude_kg_s"] >= STILL_KG_S, own["flow_kg_s"] > LEAST_BOOSTED_KG_S
        holds_dp = moves & ~set_points.holds_flow
        return (
            np.allclose(own["flow_kg_s"][set_points.holds_flow], set_points.flow_kg_s[set_points.holds_flow])
            and np.allclose(own["valve_dp_pa"][holds_dp], set_points.valve_dp_pa[holds_dp], atol=1e-3)
            and np.allclose(own["boost_pa"][boosts], set_points.boost_pa[boosts], atol=1e-3)
        )

    def short_circuits(self, set_points: FittingSetPoints | None) -> Mask:
        return (self.valve != CLOSED) & (set_points is None or ~set_points.holds_flow)


@lru_cache(maxsize=4)
def _twins(ids: tuple[str, ...]) -> Indices:
    twin, first = np.arange(len(ids)), dict[str, int]()
    for index, id in enumerate(ids):
        other = first.setdefault(id, index)
        twin[index], twin[other] = other, index
    return twin
