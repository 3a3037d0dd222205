"""Consumers, which draw a given heat and return their water at a given temperature, and their bypasses."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any, ClassVar, Self

import numpy as np

from heatnet_ca.arrays import Floats, Indices, Mask
from heatnet_ca.model import physics
from heatnet_ca.model.balances import Arcs, Inflows
from heatnet_ca.model.components.base import PRESSURE_DIFFERENCE, Units, heat_residual
from heatnet_ca.model.components.smooth import ModeView, Range, Symbols, Terms, lifted_unless, zero_unless
from heatnet_ca.model.layout import Layout
from heatnet_ca.model.limits import Condition, Quantities, at_least, at_most
from heatnet_ca.model.physics import STILL_KG_S
from heatnet_ca.model.points import Step
from heatnet_ca.model.state import State
from heatnet_ca.model.table import Column, Values
from heatnet_ca.model.vectors import Vector, join, maximum, minimum, sum_at, take, total, where
from heatnet_ca.model.worst import worst_of
from heatnet_ca.network import Network
from heatnet_ca.network.arrays import by_step

OPEN_WHILE_WARM = "temperature at an open thermostat"
# Without any least cooling, the losses would be least with endless flows of lukewarm water.
_LEAST_SPREAD_K = 3.0
_SLACK_K = 0.05
# A thermostat is shut or holds its temperature. IPOPT pays this, in its units of cost and flow, for each
# kelvin by which the water that a thermostat passes is too warm: as a rule, enough to make it choose.
_WARM_BYPASS_PRICE = 10.0
WARM_PRICE = "warm_price"  # its name among the parameters
_KG_S_PER_K = 1e-3  # in a simulation, weighs a thermostat's temperature against its flow


@dataclass(frozen=True, eq=False)
class Consumers(Units):
    """Positive flow runs from the supply side to the return side."""

    demand_kw: Floats
    return_excess_k: Floats
    min_dp_pa: Annotated[Floats, at_least("dp_pa", "passed")]
    # Never below `return_excess_k`.
    min_excess_k: Annotated[Floats, at_least("supply_excess_k", "kept warm", field="min_supply_temp_c")]
    bypass_kg_s: Floats  # the least, and all unless it has a thermostat
    ever_bypassed: Mask  # whether that is above 0 in some step, so that all steps get the same equations
    has_thermostat: Mask
    max_bypass_kg_s: Annotated[Floats, at_most("bypass_kg_s")]

    name, elements, kind = "consumers", "consumers", "consumer"
    state_fields: ClassVar[Mapping[str, str]] = {
        "flow_kg_s": "consumer_flow_kg_s",
        "bypass_kg_s": "consumer_bypass_kg_s",
    }
    columns: ClassVar[Mapping[str, Column]] = {
        "flow_kg_s": Column("kg/s", "flow, without the bypass"),
        "heat_kw": Column("kW", "heat drawn"),
        "supply_temp_c": Column("°C", "temperature of the water that arrives"),
        "dp_pa": PRESSURE_DIFFERENCE,
        "bypass_kg_s": Column("kg/s", "flow through the bypass"),
    }
    optional_columns: ClassVar[Mapping[str, tuple[str, ...]]] = {
        "bypass_kg_s": ("bypass_kg_s", "max_bypass_kg_s")
    }
    set_by: ClassVar[Mapping[str, str]] = {
        "ever_bypassed": "bypass_kg_s",
        "has_thermostat": "max_bypass_kg_s",
    }
    varying = ("demand_kw", "return_excess_k", "bypass_kg_s")
    ranged = ("bypass_kg_s",)

    @property
    def ends(self) -> tuple[Indices, Indices]:
        return self.hot, self.cold

    @property
    def served(self) -> Mask:
        return self.demand_kw > 0

    @property
    def passed(self) -> Mask:
        """Those that water passes, or may pass."""
        return where(self.has_thermostat, True, self.demand_kw + self.bypass_kg_s > 0)

    @property
    def kept_warm(self) -> Mask:
        return where(self.has_thermostat, True, self.served)

    @property
    def bypassed(self) -> Indices:
        """The numbers of those that have a bypass."""
        return np.flatnonzero(self.ever_bypassed | self.has_thermostat)

    @property
    def least_head_pa(self) -> Vector:
        return self.min_dp_pa

    @classmethod
    def read(cls, layout: Layout, **arrays: Any) -> Self:
        units = layout.network.consumers
        given = super().read(
            layout,
            ever_bypassed=layout.in_some_step(units, "bypass_kg_s", bool),
            has_thermostat=layout.in_some_step(units, "max_bypass_kg_s", lambda _: True),
            **arrays,
        )
        return replace(given, min_excess_k=np.maximum(given.min_excess_k, given.return_excess_k))

    @classmethod
    def objections(cls, network: Network, values: Values) -> Iterator[str]:
        """A fixed bypass is there to keep the pipes warm, but without demand no limit asks for that."""
        units = [unit for unit in network.consumers if np.any(unit.bypass_kg_s)]
        if not (values and units):
            return
        number = {unit.id: index for index, unit in enumerate(network.consumers)}
        arriving_c = values["consumers"]["supply_temp_c"][:, [number[unit.id] for unit in units]]
        least_c, demand_kw, bypass_kg_s = (
            by_step(network, units, field) for field in ("min_supply_temp_c", "demand_kw", "bypass_kg_s")
        )
        unheld = np.isfinite(least_c) & (demand_kw == 0) & (bypass_kg_s > 0)
        unheld &= [unit.max_bypass_kg_s is None for unit in units]
        if worst := worst_of(np.where(unheld, least_c - arriving_c - _SLACK_K, 0)):
            yield (
                f"{worst.when}{units[worst.index].label}: its bypass gets water of "
                f"{arriving_c[worst.at]:.1f} °C{worst.others('consumer')}. Its min_supply_temp_c of "
                f"{least_c[worst.at]:g} does not hold without demand. To make it hold, give it a "
                "max_bypass_kg_s, which may equal its bypass_kg_s."
            )

    def without_limits(self) -> Self:
        least_k = self.return_excess_k + _LEAST_SPREAD_K
        return replace(super().without_limits(), min_excess_k=least_k, min_dp_pa=np.zeros(len(self)))

    def loads_kw(self) -> Floats:
        return self.demand_kw

    def outlet_extremes_k(self) -> Floats:
        return self.return_excess_k

    def drawn_kw(self, step: Step, own: Quantities) -> Vector:
        return physics.heat_kw(step, own["flow_kg_s"], own["supply_excess_k"] - self.return_excess_k)

    # The exact model

    def quantities(self, step: Step, state: State) -> dict[str, Vector]:
        given = {"heat_kw": self.demand_kw, "outlet_excess_k": self.return_excess_k}
        return super().quantities(step, state) | given | self.masks(np.empty(0, np.intp))

    def arcs(self, own: Quantities) -> list[Arcs]:
        bypasses = [Arcs(self.hot, self.cold, own["bypass_kg_s"])] if len(self.bypassed) else []
        return [*super().arcs(own), *bypasses]

    def inflows(self, own: Quantities) -> list[Inflows]:
        if not len(self.bypassed):
            return super().inflows(own)
        passing_kg_s = where(own["bypass_kg_s"] >= STILL_KG_S, own["bypass_kg_s"], 0.0)
        return [*super().inflows(own), Inflows(self.cold, passing_kg_s, own["supply_excess_k"])]

    def laws(self, step: Step, own: Quantities, inflow_kg_s: Vector) -> Iterator[Condition]:
        yield Condition("consumer", "heat", "kW", self.drawn_kw(step, own), "=", self.demand_kw)
        yield Condition("consumer", "flow", "kg/s", own["flow_kg_s"], ">=", 0)
        yield Condition("consumer", "flow without demand", "kg/s", own["flow_kg_s"], "=", 0, ~self.served)
        bypass, thermostat = own["bypass_kg_s"], self.has_thermostat
        yield Condition("consumer", "bypass", "kg/s", bypass, "=", self.bypass_kg_s, ~thermostat)
        if thermostat.any():
            yield Condition("consumer", "least bypass", "kg/s", bypass, ">=", self.bypass_kg_s, thermostat)
            opened = where(thermostat, bypass - self.bypass_kg_s >= STILL_KG_S, False)
            supply_k = own["supply_excess_k"]
            yield Condition("consumer", OPEN_WHILE_WARM, "K", supply_k, "<=", self.min_excess_k, opened)

    # The smooth model

    def fixed_signs(self) -> Indices:
        return self.passed.astype(np.intp)

    def masks(self, signs: Indices) -> dict[str, Mask]:
        return {"passed": self.passed, "kept warm": self.kept_warm}

    def to_variables(self, step: Step, state: State, copies: int) -> dict[str, Floats]:
        return {
            "consumer_flow_kg_s": state.consumer_flow_kg_s,
            "consumer_bypass_kg_s": state.consumer_bypass_kg_s[self.bypassed],
        }

    def from_variables(self, x: Mapping[str, Floats], copies: int) -> dict[str, Floats]:
        bypass = sum_at(self.bypassed, x["consumer_bypass_kg_s"], len(self))
        return {
            "consumer_flow_kg_s": x["consumer_flow_kg_s"],
            "consumer_bypass_kg_s": np.where(
                bypass - self.bypass_kg_s < STILL_KG_S, self.bypass_kg_s, bypass
            ),
        }

    def parameters(self, mode: ModeView, flow_unit: float, cost_unit: float) -> dict[str, Floats]:
        values = {"demand_kw": self.demand_kw, "return_excess_k": self.return_excess_k}
        if self.has_thermostat.any():
            price = np.where(self.has_thermostat, _WARM_BYPASS_PRICE * cost_unit / flow_unit, 0.0)
            values |= {"bypass_kg_s": self.bypass_kg_s, "held_k": self.min_excess_k, WARM_PRICE: price}
        return values

    def terms(self, symbols: Symbols, parameters: Mapping[str, Vector]) -> Terms:
        flow = symbols.x["consumer_flow_kg_s"]
        supply_k = take(symbols.x["excess_k"], self.hot)
        own = {"flow_kg_s": flow, "supply_excess_k": supply_k, "dp_pa": symbols.head_pa(self)}
        terms = Terms(
            quantities=own,
            arcs=[Arcs(self.hot, self.cold, flow)],
            inflows={"served": Inflows(self.cold, flow, self.return_excess_k)},
            rows={"demand": (self.drawn_kw(symbols.step, own) - self.demand_kw) / symbols.scale["kW"]},
        )
        if not len(index := self.bypassed):
            return terms
        bypass = symbols.x["consumer_bypass_kg_s"]
        every, penalty_per_h = sum_at(index, bypass, len(self)), 0
        if self.has_thermostat.any():
            too_warm_k = supply_k - parameters["held_k"]
            penalty_per_h = total(parameters[WARM_PRICE] * (every - self.bypass_kg_s) * too_warm_k)
        return replace(
            terms,
            quantities=own | {"bypass_kg_s": every},
            arcs=[*terms.arcs, Arcs(self.hot[index], self.cold[index], bypass)],
            inflows={**terms.inflows, "passed": Inflows(self.cold[index], bypass, take(supply_k, index))},
            penalty_per_h=penalty_per_h,
        )

    def ranges(self, mode: ModeView) -> dict[str, Range]:
        most_kg_s = np.where(self.has_thermostat, self.max_bypass_kg_s, self.bypass_kg_s)
        return {
            "consumer_flow_kg_s": zero_unless(self.served, -np.inf, np.inf),
            "consumer_bypass_kg_s": (self.bypass_kg_s[self.bypassed], most_kg_s[self.bypassed]),
            "demand": lifted_unless(self.served, 0, 0),
        }

    # The simulation, in which what each thermostat adds to its bypass is a further unknown

    @property
    def unknown_count(self) -> int:
        return len(self) + int(self.has_thermostat.sum())

    def unknowns(self, state: State) -> Floats:
        added_kg_s = state.consumer_bypass_kg_s - self.bypass_kg_s
        return np.concatenate([state.consumer_flow_kg_s, added_kg_s[self.has_thermostat]])

    def simulated(
        self, step: Step, set_points: Any, flow_kg_s: Vector, excess_k: Vector
    ) -> dict[str, Vector]:
        if not len(index := np.flatnonzero(self.has_thermostat)):
            return {"consumer_flow_kg_s": flow_kg_s, "consumer_bypass_kg_s": self.bypass_kg_s}
        added_kg_s = sum_at(index, flow_kg_s[len(self) :], len(self))
        return {
            "consumer_flow_kg_s": flow_kg_s[: len(self)],
            "consumer_bypass_kg_s": self.bypass_kg_s + added_kg_s,
        }

    def residual(self, step: Step, set_points: Any, own: Quantities, flow_kg_s: Vector) -> Vector:
        drawn = heat_residual(self.drawn_kw(step, own), self.demand_kw, own["flow_kg_s"])
        if not len(index := np.flatnonzero(self.has_thermostat)):
            return drawn
        # Zero if the thermostat is shut and warm, fully open and cold, or at its temperature.
        spare_k, bypass = own["supply_excess_k"] - self.min_excess_k, own["bypass_kg_s"]
        shut, full = ((bypass - end) / _KG_S_PER_K for end in (self.bypass_kg_s, self.max_bypass_kg_s))
        return join(drawn, take(minimum(shut, maximum(spare_k, full)), index))

    def must_flow(self, set_points: Any) -> Mask:
        return np.concatenate([self.served, np.zeros(self.has_thermostat.sum(), dtype=bool)])
