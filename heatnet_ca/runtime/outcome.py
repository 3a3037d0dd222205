"""What a solve reports while it runs and when it ends."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from heatnet_ca.model.state import State

Status = Literal["optimal", "feasible", "simulated", "infeasible", "unknown"]
COMPILING = "compiling (first call only)"  # a stage


def relative_gap(cost: float | None, lower_bound: float | None) -> float | None:
    """(cost − bound) / |cost|; None where either is missing, or where the cost is 0 and the bound is not."""
    if cost is None or lower_bound is None:
        return None
    if cost == lower_bound:
        return 0.0
    return (cost - lower_bound) / abs(cost) if cost else None


@dataclass(frozen=True)
class Progress:
    """The best cost and the proven bound, `seconds` into a solve."""

    stage: str
    seconds: float
    cost: float | None
    lower_bound: float | None

    @property
    def gap(self) -> float | None:
        return relative_gap(self.cost, self.lower_bound)


@dataclass(frozen=True, eq=False)
class Outcome:
    """The end of one step's solve. Cost and bound are per hour, and `state` has been checked."""

    status: Status
    state: State | None
    cost: float | None
    lower_bound: float | None
    history: tuple[Progress, ...] = ()
    # (pipe id, side) -> the sign of the flow in every point as cheap as `state`; 0 is standing still.
    fixed_directions: Mapping[tuple[str, str], int] = field(default_factory=dict)
    statistics: Mapping[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    certified_bound: float | None = None  # the best bound that rests on re-checked duals or intervals alone
