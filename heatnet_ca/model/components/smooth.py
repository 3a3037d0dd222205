"""What IPOPT's model of a step and its components hand each other.

A *mode* gives each element a sign: 1, -1, 0 or FREE. Within one mode the laws are smooth.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from heatnet_ca.arrays import Indices, Mask
from heatnet_ca.model.balances import Arcs, Inflows
from heatnet_ca.model.limits import Quantities
from heatnet_ca.model.points import Step, Terminals
from heatnet_ca.model.vectors import Vector

# A direction left open. Such a pipe's law is smoothed around zero flow, and such a tank may charge
# and discharge at once, so a solution in a mode with open directions is a guide and no operating point.
FREE = 2

Range = tuple[Vector, Vector]


@dataclass(frozen=True, eq=False)
class Symbols:
    """The variables of all components by name, in physical units."""

    step: Step
    copies: int  # 2 if the return side mirrors the supply side and shares its flows and pressures, else 1
    x: Mapping[str, Vector]
    scale: Mapping[str, Vector]  # the typical size of each unit, such as "kg/s", by which a row is divided
    head_pa: Callable[[Terminals], Vector]


@dataclass(frozen=True, eq=False)
class Terms:
    """A component's part of the smooth model."""

    quantities: Quantities  # those that have a cost or a limit
    arcs: Sequence[Arcs]
    inflows: Mapping[str, Inflows]  # by the mask under which they flow
    rows: Mapping[str, Vector] = field(default_factory=dict)  # scaled
    penalty_per_h: Vector = 0  # no true cost: it picks one of many equally good points
    from_storage_kw: Sequence[Vector] = ()  # what ties the step to other steps


@dataclass(frozen=True, eq=False)
class ModeView:
    """A mode, for a component that works out the ranges of its variables and rows."""

    step: Step
    copies: int
    signs: Mapping[str, Indices]  # by component
    drains: Mapping[str, Indices]  # by component, the points from which it may draw water
    floor: float  # a pipe that has a direction carries at least so many times its k


def forward(signs: Indices) -> Mask:
    return signs > 0


def backward(signs: Indices) -> Mask:
    return (signs < 0) | (signs == FREE)


def zero_unless(active: Mask, low: Vector, high: Vector) -> Range:
    """For a variable."""
    return np.where(active, low, 0.0), np.where(active, high, 0.0)


def lifted_unless(active: Mask, low: Vector, high: Vector) -> Range:
    """For a row."""
    return np.where(active, low, -np.inf), np.where(active, high, np.inf)
