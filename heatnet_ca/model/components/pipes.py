"""Pipes, in which water loses pressure by friction and heat to the ground."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any, ClassVar, Self

import numpy as np

from heatnet_ca.arrays import Floats, Indices
from heatnet_ca.model import physics
from heatnet_ca.model.balances import Arcs, Inflows
from heatnet_ca.model.components.base import PA_PER_UNIT, moving
from heatnet_ca.model.components.fittings import LEAST_BOOSTED_KG_S, OPEN, THROTTLE, Fittings
from heatnet_ca.model.components.smooth import (
    FREE,
    ModeView,
    Range,
    Symbols,
    Terms,
    lifted_unless,
    zero_unless,
)
from heatnet_ca.model.connectivity import closes_cycle, on_cycle
from heatnet_ca.model.layout import SIDES, Layout, Side
from heatnet_ca.model.limits import Condition, Quantities, at_most
from heatnet_ca.model.physics import STILL_KG_S
from heatnet_ca.model.points import Step
from heatnet_ca.model.state import State
from heatnet_ca.model.table import Column, Values
from heatnet_ca.model.vectors import Vector, absolute, join, maximum, minimum, sqrt, sum_at, take, where
from heatnet_ca.network import Network

LEAST_FLOW = "least flow of the linear law"
# The law of a pipe of open direction is smoothed over this share of a typical consumer's flow.
BLUR = 0.1
_SHOWN = 4


@dataclass(frozen=True, eq=False)
class Pipes(Fittings):
    """Single pipes, so two for most trenches. Positive flow runs from point `start` to point `end`."""

    side: tuple[Side, ...]
    start: Indices
    end: Indices
    length_m: Floats
    diameter_m: Floats
    roughness_m: Floats
    resistance: Floats  # ζ, in Pa / (kg/s)²
    cooling_kg_s: Floats  # k
    max_flow_kg_s: Annotated[Floats, at_most("magnitude_kg_s")]

    name, elements, kind = "pipes", "pipes", "pipe"
    state_fields: ClassVar[Mapping[str, str]] = {"flow_kg_s": "pipe_flow_kg_s"}
    columns: ClassVar[Mapping[str, Column]] = {
        "supply_flow_kg_s": Column("kg/s", "supply flow, positive from `from` to `to`"),
        "return_flow_kg_s": Column("kg/s", "return flow, positive from `to` to `from`"),
        "heat_loss_kw": Column("kW", "heat lost by both pipes"),
        "supply_closed": Column("1", "1 if the valve of the supply pipe is closed"),
        "return_closed": Column("1", "1 if the valve of the return pipe is closed"),
        "supply_valve_dp_pa": Column("Pa", "pressure that the supply flow loses in a throttle"),
        "return_valve_dp_pa": Column("Pa", "pressure that the return flow loses in a throttle"),
        "supply_boost_pa": Column("Pa", "head of the booster in the supply pipe"),
        "return_boost_pa": Column("Pa", "head of the booster in the return pipe"),
        "pump_kw": Column("kW", "power of both boosters"),
    }
    optional_columns: ClassVar[Mapping[str, tuple[str, ...]]] = {
        **{f"{side}_{name}": ("valve",) for side in SIDES for name in ("closed", "valve_dp_pa")},
        **dict.fromkeys(("supply_boost_pa", "return_boost_pa", "pump_kw"), ("pump_max_dp_pa",)),
    }
    varying = ("valve", "power_price_per_kwh")
    ranged = ("magnitude_kg_s", "boost_pa")

    @property
    def sides(self) -> tuple[str, ...]:
        return self.side

    @property
    def ends(self) -> tuple[Indices, Indices]:
        return self.start, self.end

    @classmethod
    def read(cls, layout: Layout) -> Self:
        singles, settings = layout.singles, layout.network.settings
        pipes = [pipe for pipe, _ in singles]
        length, diameter, roughness = (
            layout.column(pipes, f) for f in ("length_m", "diameter_m", "roughness_m")
        )
        friction = layout.column(pipes, "friction_factor", np.nan)
        unset = np.isnan(friction)
        friction[unset] = nikuradse_friction(diameter[unset], roughness[unset])
        loss_kw_per_k = layout.column(pipes, "heat_loss_w_per_m_k") * length / 1000
        return cls.from_records(
            layout,
            pipes,
            id=tuple(pipe.id for pipe in pipes),
            side=tuple(side for _, side in singles),
            start=layout.locate((p.from_node if s == "supply" else p.to_node, s) for p, s in singles),
            end=layout.locate((p.to_node if s == "supply" else p.from_node, s) for p, s in singles),
            length_m=length,
            diameter_m=diameter,
            roughness_m=roughness,
            resistance=pipe_resistance(friction, length, diameter, settings.density_kg_per_m3),
            cooling_kg_s=loss_kw_per_k / settings.heat_capacity_kj_per_kg_k,
            **cls.read_fittings(layout, pipes),
        )

    def rescaled(self, flow_kg_s: float, cost_per_h: float) -> Self:
        return replace(super().rescaled(flow_kg_s, cost_per_h), resistance=self.resistance * flow_kg_s**2)

    @classmethod
    def objections(cls, network: Network, values: Values) -> Iterator[str]:
        if labels := [pipe.label for pipe in network.pipes if pipe.max_flow_kg_s == 0]:
            more = f" and {len(labels) - _SHOWN} more" if len(labels) > _SHOWN else ""
            yield (
                f"{', '.join(labels[:_SHOWN])}{more}: max_flow_kg_s is 0. That is no closed valve: it asks "
                "for pressures at the two ends that drive no flow, which the network may be unable to give. "
                'To close a pipe, set its valve to "closed". For no limit, leave max_flow_kg_s out.'
            )

    # The exact model

    def quantities(self, step: Step, state: State) -> dict[str, Vector]:
        flow, magnitude = state.pipe_flow_kg_s, absolute(state.pipe_flow_kg_s)
        inlet_k = where(flow >= 0, take(state.excess_k, self.start), take(state.excess_k, self.end))
        kept = physics.kept_share(step.heat_loss, self.cooling_kg_s, maximum(magnitude, STILL_KG_S))
        outlet_k = where(magnitude >= STILL_KG_S, kept * inlet_k, 0)
        own = super().quantities(step, state) | {
            "magnitude_kg_s": magnitude,
            "inlet_excess_k": inlet_k,
            "outlet_excess_k": outlet_k,
            "heat_loss_kw": physics.heat_kw(step, moving(magnitude), inlet_k - outlet_k),
            "drop_pa": take(state.pressure_pa, self.start) - take(state.pressure_pa, self.end),
        }
        if self.is_plain.all():
            return own | {"boost_pa": np.zeros(len(self)), "by_friction": np.ones(len(self), dtype=bool)}
        return own | self.fitting_quantities(step, flow, magnitude, own["drop_pa"] - self.due_pa(step, flow))

    def due_pa(self, step: Step, flow_kg_s: Vector) -> Vector:
        """The drop from start to end by friction and height."""
        static_pa = physics.static_pressure_pa(step)
        lift_pa = static_pa[self.start] - static_pa[self.end]
        return physics.friction_drop_pa(self.resistance, flow_kg_s) + lift_pa

    def needs_least_flow(self, magnitude_kg_s: Vector, inflow_kg_s: Vector) -> Vector:
        """Under the linear law, a pipe may stand still only with a valve or with a dry end."""
        at_ends_kg_s = minimum(take(inflow_kg_s, self.start), take(inflow_kg_s, self.end))
        return magnitude_kg_s + where(self.valve == OPEN, at_ends_kg_s, 0) >= STILL_KG_S

    def laws(self, step: Step, own: Quantities, inflow_kg_s: Vector) -> Iterator[Condition]:
        due_pa, magnitude = self.due_pa(step, own["flow_kg_s"]), own["magnitude_kg_s"]
        yield Condition("pipe", "pressure drop", "Pa", own["drop_pa"], "=", due_pa, own["by_friction"])
        yield from self.fitting_laws(own)
        if step.heat_loss == "linear":
            wet = self.needs_least_flow(magnitude, inflow_kg_s)
            yield Condition("pipe", LEAST_FLOW, "kg/s", magnitude, ">=", self.cooling_kg_s, wet)

    # The smooth model. In a mirrored circuit, only the supply pipes have variables and pressure rows.

    def to_variables(self, step: Step, state: State, copies: int) -> dict[str, Floats]:
        values = {"pipe_flow_kg_s": state.pipe_flow_kg_s[: len(self) // copies]}
        if self.has_booster.any():
            values["boost_pa"] = self.quantities(step, state)["boost_pa"][self.has_booster]
        return values

    def from_variables(self, x: Mapping[str, Floats], copies: int) -> dict[str, Floats]:
        return {"pipe_flow_kg_s": moving(np.tile(x["pipe_flow_kg_s"], copies))}

    def parameters(self, mode: ModeView, flow_unit: float, cost_unit: float) -> dict[str, Floats]:
        own = len(self) // mode.copies
        sign, least_kg_s = (
            mode.signs[self.name][:own],
            self.cooling_kg_s[:own] * (mode.step.heat_loss == "linear"),
        )
        values = {
            "sign": np.where(sign == FREE, 0.0, sign),
            "free": np.where(sign == FREE, 1.0, 0.0),
            "blur_kg_s": np.maximum(least_kg_s, BLUR * flow_unit),
        }
        if self.ever_throttled.any():
            values["throttled"] = np.where(self.valve == THROTTLE, 1.0, 0.0)
        if self.has_booster.any():
            values["power_price_per_kwh"] = self.power_price_per_kwh
        return values

    def terms(self, symbols: Symbols, parameters: Mapping[str, Vector]) -> Terms:
        x, copies, own = symbols.x, symbols.copies, slice(len(self) // symbols.copies)
        flow, start, end = x["pipe_flow_kg_s"], self.start[own], self.end[own]
        blurred = sqrt(flow**2 + parameters["blur_kg_s"] ** 2)
        magnitude = parameters["sign"] * flow + parameters["free"] * blurred
        drop_pa = (take(x["pressure_pa"], start) - take(x["pressure_pa"], end)) / copies
        unexplained_pa = drop_pa - physics.friction_drop_pa(self.resistance[own], flow, magnitude)
        # Each row has its own unit, since a drop below IPOPT's tolerance still splits the flow in a loop.
        typical_pa = physics.friction_drop_pa(self.resistance[own], symbols.scale["kg/s"] / 10)
        unit_pa = minimum(symbols.scale["Pa"], maximum(typical_pa, 1e-6 * symbols.scale["Pa"]))
        # Elsewhere so fine a unit would only make IPOPT's steps short.
        unit_pa = where(on_cycle(len(symbols.step.points), start, end), unit_pa, symbols.scale["Pa"])

        fitted = {}
        if (adjustable := self.ever_throttled | self.has_booster).any():
            unit_pa = where(adjustable, symbols.scale["Pa"], unit_pa)
            direction = parameters["sign"] + parameters["free"] * flow / blurred
            if self.has_booster.any():
                boost_pa = sum_at(np.flatnonzero(self.has_booster), x["boost_pa"], len(self))
                unexplained_pa += boost_pa * (1 + direction) / 2
                pump_kw = physics.pump_kw(
                    symbols.step, self.pump_efficiency, boost_pa, (magnitude + flow) / 2
                )
                fitted = {"boost_pa": boost_pa, "pump_kw": pump_kw}
            if self.ever_throttled.any():  # a throttle's row is the pressure that it takes from the flow
                unexplained_pa *= 1 + parameters["throttled"] * (direction - 1)

        flows, magnitudes = join(*[flow] * copies), join(*[magnitude] * copies)
        kept = physics.kept_share(symbols.step.heat_loss, self.cooling_kg_s, maximum(magnitudes, STILL_KG_S))
        return Terms(
            # A limit on both is one on |m|, and smooth.
            quantities={"magnitude_kg_s": join(flows, -flows), **fitted},
            arcs=[Arcs(start, end, flow)],
            inflows={
                "forward": Inflows(
                    self.end, (magnitudes + flows) / 2, kept * take(x["excess_k"], self.start)
                ),
                "backward": Inflows(
                    self.start, (magnitudes - flows) / 2, kept * take(x["excess_k"], self.end)
                ),
            },
            rows={"drop": unexplained_pa / unit_pa},
        )

    def ranges(self, mode: ModeView) -> dict[str, Range]:
        own = slice(len(self) // mode.copies)
        sign, most = mode.signs[self.name][own], self.range_of("magnitude_kg_s", {})[1][own]
        least = self.cooling_kg_s[own] * mode.floor
        boosting = self.has_booster[own] & (sign > 0)
        least = np.where(boosting, np.maximum(least, 2 * LEAST_BOOSTED_KG_S), least)
        low, high = np.where(sign == 1, least, -most), np.where(sign == -1, -least, most)
        # Around a cycle of pipes that drop no pressure, the last row says nothing new.
        independent, throttled = self.joins_pressures(mode.signs[self.name])[own], self.valve[own] == THROTTLE
        level = np.flatnonzero(
            ((sign == 0) | (self.resistance[own] == 0)) & independent & ~throttled & ~boosting
        )
        independent[level] = ~closes_cycle(len(mode.step.points), self.start[level], self.end[level])
        boosters = np.flatnonzero(self.has_booster)
        return {
            "pipe_flow_kg_s": zero_unless(sign != 0, low, high),
            "boost_pa": zero_unless(boosting[boosters], 0, self.pump_max_dp_pa[boosters]),
            "drop": lifted_unless(independent, 0, np.where(throttled, np.inf, 0)),
        }

    # The simulation

    def residual(self, step: Step, set_points: Any, own: Quantities, flow_kg_s: Vector) -> Vector:
        off_pa = physics.friction_drop_pa(self.resistance, flow_kg_s) - own["drop_pa"]
        return (
            off_pa / PA_PER_UNIT
            if set_points is None
            else self.fitted_residual(set_points, off_pa, flow_kg_s)
        )


def nikuradse_friction(diameter_m: Floats, roughness_m: Floats) -> Floats:
    return (2 * np.log10(diameter_m / roughness_m) + 1.138) ** -2


def pipe_resistance(friction: Any, length_m: Floats, diameter_m: Floats, density_kg_per_m3: float) -> Any:
    """ζ in Pa / (kg/s)², for a friction factor given as numbers or as a CasADi expression."""
    return friction * (length_m / diameter_m**5 * 8 / (np.pi**2 * density_kg_per_m3))
