"""All steps of a network, and the levels that tie them together.

Arrays over the horizon have one row for each step and one column for each tank. A tank's *heat* is in kW,
positive while it discharges.
"""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, fields, is_dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from heatnet_ca.model.circuit import Circuit, Floats, build_circuit
from heatnet_ca.model.scope import basic_arrays, extensions
from heatnet_ca.model.table import Table
from heatnet_ca.network import Network
from multiperiod.model.scale import ROUNDING, Scale


@dataclass(frozen=True)
class Box:
    """A range of heat for each tank."""

    low: tuple[float, ...]
    high: tuple[float, ...]

    @classmethod
    def between(cls, low: Floats, high: Floats) -> Self:
        return cls(tuple(map(float, low)), tuple(map(float, high)))

    def holds(self, heat_kw: Floats, tolerance_kw: float) -> bool:
        ranges = zip(self.low, heat_kw, self.high, strict=True)
        return all(low - tolerance_kw <= heat <= high + tolerance_kw for low, heat, high in ranges)

    def worth(self, price: Sequence[float]) -> tuple[float, float]:
        """The least and the most of price · heat."""
        ends = [(p * low, p * high) for p, low, high in zip(price, self.low, self.high, strict=True)]
        return sum(map(min, ends)), sum(map(max, ends))

    def covers(self, other: "Box") -> bool:
        ends = zip(self.low, other.low, other.high, self.high, strict=True)
        return all(low <= other_low and other_high <= high for low, other_low, other_high, high in ends)

    def split(self, tank: int, heat_kw: float) -> tuple["Box", "Box"]:
        low, high = np.array(self.low), np.array(self.high)
        low[tank] = high[tank] = heat_kw
        return Box.between(np.array(self.low), high), Box.between(low, np.array(self.high))


@dataclass(frozen=True, eq=False)
class Horizon:
    """The circuits of all steps, and the limits on the storage levels.

    Steps with equal data share one circuit object and one `kind`, a digest of that data.
    """

    circuits: tuple[Circuit, ...]
    kinds: tuple[str, ...]
    hours: Floats
    retained: Floats  # the share of the level that survives a step
    initial_kwh: Floats
    min_level_kwh: Floats  # after each step
    max_level_kwh: Floats

    @classmethod
    def of(cls, network: Network) -> Self:
        distinct: dict[str, Circuit] = {}
        kinds = []
        for step in range(network.step_count):
            circuit = build_circuit(network, step)
            kinds.append(digest(circuit))
            distinct.setdefault(kinds[-1], circuit)
        tanks, hours = network.storages, np.array(network.hours, dtype=float)
        max_level = np.tile(np.array([tank.capacity_kwh for tank in tanks], dtype=float), (len(hours), 1))
        min_level = np.zeros_like(max_level)
        min_level[-1] = [tank.min_final_kwh for tank in tanks]
        return cls(
            circuits=tuple(distinct[kind] for kind in kinds),
            kinds=tuple(kinds),
            hours=hours,
            retained=np.array([1 - tank.loss_per_h for tank in tanks], dtype=float) ** hours[:, None],
            initial_kwh=np.array([t.capacity_kwh if t.initial_kwh is None else t.initial_kwh for t in tanks]),
            min_level_kwh=min_level,
            max_level_kwh=max_level,
        )

    def __len__(self) -> int:
        return len(self.hours)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self), len(self.initial_kwh)

    @property
    def name(self) -> str:
        return digest(replace(self, circuits=()))

    @cached_property
    def scale(self) -> Scale:
        return Scale.of(self.circuits, self.hours)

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
        least = np.array([circuit.tanks.min_heat_kw for circuit in self.circuits])
        most = np.array([circuit.tanks.max_heat_kw for circuit in self.circuits])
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
        per_step = self.circuits[steps], self.kinds[steps], self.hours[steps], self.retained[steps]
        return Horizon(*per_step, initial, min_level, max_level)


def _outward(first: Floats, second: Floats, direction: int) -> Floats:
    """first − second, rounded down (-1) or up (1).

    What is zero but for rounding becomes zero, the one heat at which water may pass a tank either way.
    """
    difference, error = first - second, ROUNDING * (abs(first) + abs(second))
    return np.where(abs(difference) <= error, 0.0, difference + direction * error)


def digest(data: Any) -> str:
    """A name that equal data shares in every process and on every machine."""
    return hashlib.blake2b(_as_bytes(data), digest_size=12).hexdigest()


def _as_bytes(data: Any) -> bytes:
    if isinstance(data, Table):  # what is not basic counts only while in use, so that old names stay valid
        basic = [getattr(data, array) for array in basic_arrays(data)]
        further = [part for array in extensions(data) for part in (array, getattr(data, array))]
        return b"|".join(map(_as_bytes, [*basic, *further]))
    if is_dataclass(data):
        values = (getattr(data, field.name) for field in fields(data))
        return b"|".join(_as_bytes(value) for value in values if not _is_unused_table(value))
    if isinstance(data, np.ndarray):  # twelve digits, since the last ones differ between machines
        return " ".join(map("{:.12g}".format, data.ravel().tolist())).encode()
    return repr(data).encode()


def _is_unused_table(data: Any) -> bool:
    return isinstance(data, Table) and not len(data) and not basic_arrays(data)
