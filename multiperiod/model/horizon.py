"""All steps of a network, and the levels that tie them together.

Arrays over the horizon have one row for each step and one column for each tank. A tank's *heat* is in kW,
positive while it discharges.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from heatnet_ca.arrays import Mask
from heatnet_ca.model.circuit import Circuit, Circuits, Floats
from heatnet_ca.network import Network
from heatnet_ca.network.arrays import by_step, initial_levels_kwh, peak_step
from multiperiod.model.digest import CircuitDigests, digest
from multiperiod.model.lazy import Lazy
from multiperiod.model.scale import ROUNDING, Scale
from multiperiod.model.similarity import step_features

SAMPLED_STEPS = 48  # tell the typical sizes


@dataclass(frozen=True)
class Box:
    """A range of heat for each tank, and the suppliers that must run or be off."""

    low: tuple[float, ...]
    high: tuple[float, ...]
    on: tuple[int, ...] = ()
    off: tuple[int, ...] = ()

    @classmethod
    def between(cls, low: Floats, high: Floats) -> Self:
        return cls(tuple(map(float, low)), tuple(map(float, high)))

    def holds(self, heat_kw: Floats, tolerance_kw: float) -> bool:
        ranges = zip(self.low, heat_kw, self.high, strict=True)
        return all(low - tolerance_kw <= heat <= high + tolerance_kw for low, heat, high in ranges)

    def allows(self, running: Mask) -> bool:
        return all(running[plant] for plant in self.on) and not any(running[plant] for plant in self.off)

    def committed(self, plants: Sequence[int], running: Mask) -> "Box":
        """With these plants on or off, as `running` says by supplier."""
        on, off = (
            {*own, *(p for p in plants if running[p] == runs)} for own, runs in ((self.on, 1), (self.off, 0))
        )
        return replace(self, on=tuple(sorted(on)), off=tuple(sorted(off)))

    def divided_around(self, plants: Sequence[int], running: Mask) -> list["Box"]:
        """Boxes that cover this one: first that in which the undecided plants run as given."""
        undecided = [plant for plant in plants if plant not in self.on + self.off]
        others = [
            self.committed(undecided[:i], running).committed([p], ~running) for i, p in enumerate(undecided)
        ]
        return [self.committed(undecided, running), *others]

    def with_heat(self, low: Floats, high: Floats) -> "Box":
        return replace(Box.between(low, high), on=self.on, off=self.off)

    def worth(self, price: Sequence[float]) -> tuple[float, float]:
        """The least and the most of price · heat."""
        ends = [(p * low, p * high) for p, low, high in zip(price, self.low, self.high, strict=True)]
        return sum(map(min, ends)), sum(map(max, ends))

    def covers(self, other: "Box") -> bool:
        if not ({*self.on} <= {*other.on} and {*self.off} <= {*other.off}):
            return False
        ends = zip(self.low, other.low, other.high, self.high, strict=True)
        return all(low <= other_low and other_high <= high for low, other_low, other_high, high in ends)

    def split(self, tank: int, heat_kw: float) -> tuple["Box", "Box"]:
        low, high = np.array(self.low), np.array(self.high)
        low[tank] = high[tank] = heat_kw
        return self.with_heat(np.array(self.low), high), self.with_heat(low, np.array(self.high))


@dataclass(frozen=True, eq=False)
class Horizon:
    """The circuits of all steps, each laid out when it is first needed, and the limits on the storages.

    Steps with equal data share one `kind`, a digest of that data.
    """

    circuits: Sequence[Circuit]
    kinds: Sequence[str]
    features: Floats  # alike for similar steps
    hours: Floats
    min_heat_kw: Floats
    max_heat_kw: Floats
    retained: Floats  # the share of the level that survives a step
    initial_kwh: Floats
    min_level_kwh: Floats  # after each step
    max_level_kwh: Floats
    scale: Scale
    start_cost: Floats  # by supplier
    initially_on: Mask

    @classmethod
    def of(cls, network: Network) -> Self:
        count, tanks, hours = network.step_count, network.storages, np.array(network.hours, dtype=float)
        circuits, digests = Lazy(count, Circuits(network).__getitem__), CircuitDigests()
        max_level = by_step(network, tanks, "capacity_kwh")
        min_level = np.zeros_like(max_level)
        min_level[-1] = [tank.min_final_kwh for tank in tanks]
        sample = {peak_step(network), *range(0, count, -(-count // SAMPLED_STEPS))}
        return cls(
            circuits=circuits,
            kinds=Lazy(count, lambda step: digests.of(circuits[step])),
            features=step_features(network),
            hours=hours,
            min_heat_kw=-np.minimum(by_step(network, tanks, "max_charge_kw"), max_level / hours[:, None]),
            max_heat_kw=np.minimum(by_step(network, tanks, "max_discharge_kw"), max_level / hours[:, None]),
            retained=np.array([1 - tank.loss_per_h for tank in tanks], dtype=float) ** hours[:, None],
            initial_kwh=initial_levels_kwh(network),
            min_level_kwh=min_level,
            max_level_kwh=max_level,
            scale=Scale.of([circuits[step] for step in sample], hours),
            start_cost=np.array([plant.start_cost for plant in network.suppliers], dtype=float),
            initially_on=np.array([plant.initially_on for plant in network.suppliers], dtype=bool),
        )

    def __len__(self) -> int:
        return len(self.hours)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self), len(self.initial_kwh)

    @property
    def name(self) -> str:
        levels = self.retained, self.initial_kwh, self.min_level_kwh, self.max_level_kwh
        return digest((), tuple(self.kinds), self.hours, *levels)

    @cached_property
    def startable(self) -> list[int]:
        """The suppliers whose starts cost money."""
        return np.flatnonzero(self.start_cost).tolist()

    def cost_of_starts(self, cells: Sequence[Box]) -> float:
        """Of the starts that these cells make certain."""
        idle = [np.flatnonzero(~self.initially_on).tolist(), *(cell.off for cell in cells)]
        steps = zip(cells, idle, strict=False)
        return math.fsum(
            self.start_cost[plant] for cell, before in steps for plant in cell.on if plant in before
        )

    def levels_kwh(self, heat_kw: Sequence[Floats] | Floats) -> Floats:
        levels, level = np.empty(self.shape), self.initial_kwh
        for step, heat in enumerate(heat_kw):
            levels[step] = level = self.retained[step] * level - self.hours[step] * heat
        return levels

    def keeps_levels(self, heat_kw: Sequence[Floats] | Floats) -> bool:
        levels = self.levels_kwh(heat_kw)
        excess = np.maximum(levels - self.max_level_kwh, self.min_level_kwh - levels)
        return bool(np.all(excess <= self.scale.level_tolerance_kwh + ROUNDING * abs(levels)))

    def boxes(self) -> list[Box]:
        """Each step's range of heat, narrowed to what the levels before and after it can be."""
        return list(self._boxes)

    def least_worth(self, prices: Floats) -> float:
        """The least of −Σ hours · price · heat that the levels allow: the tanks' part of a bound."""
        worth = prices.copy()
        worth[:-1] -= self.retained[1:] * prices[1:]
        at_start = prices[0] @ (self.retained[0] * self.initial_kwh)
        return float(np.minimum(worth * self.min_level_kwh, worth * self.max_level_kwh).sum() - at_start)

    @cached_property
    def _boxes(self) -> list[Box]:
        least, most = self.min_heat_kw, self.max_heat_kw
        emptiest = np.vstack([self.initial_kwh, self.min_level_kwh])
        fullest = np.vstack([self.initial_kwh, self.max_level_kwh])
        for step, (hours, kept) in enumerate(zip(self.hours, self.retained, strict=True)):
            drained = _outward(kept * emptiest[step], hours * most[step], -1)
            filled = _outward(kept * fullest[step], hours * least[step], 1)
            emptiest[step + 1] = np.maximum(emptiest[step + 1], drained)
            fullest[step + 1] = np.minimum(fullest[step + 1], filled)
        low = _outward(self.retained * emptiest[:-1], fullest[1:], -1) / self.hours[:, None]
        high = _outward(self.retained * fullest[:-1], emptiest[1:], 1) / self.hours[:, None]
        # Where no heat keeps the levels, the range is left one point, and the levels' rows prove the rest.
        low = np.clip(low, least, most)
        high = np.clip(high, low, most)
        return list(map(Box.between, low, high))

    def window(self, steps: slice, levels_kwh: Floats) -> "Horizon":
        """Some steps on their own, held to the given levels where they meet the others."""
        min_level, max_level = self.min_level_kwh[steps].copy(), self.max_level_kwh[steps].copy()
        if steps.stop < len(self):
            min_level[-1] = max_level[-1] = levels_kwh[steps.stop - 1]
        initial = levels_kwh[steps.start - 1] if steps.start else self.initial_kwh
        per_step = self.circuits, self.kinds, self.features, self.hours, self.min_heat_kw, self.max_heat_kw
        own: list[Any] = [values[steps] for values in (*per_step, self.retained)]
        own += [initial, min_level, max_level, self.scale, self.start_cost, self.initially_on]
        return Horizon(*own)


def _outward(first: Floats, second: Floats, direction: int) -> Floats:
    """first − second, rounded down (-1) or up (1).

    What is zero but for rounding becomes zero, the one heat at which water may pass a tank either way.
    """
    difference, error = first - second, ROUNDING * (abs(first) + abs(second))
    return np.where(abs(difference) <= error, 0.0, difference + direction * error)
