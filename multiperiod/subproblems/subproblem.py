"""The subproblem of one step, the task that carries it to a worker, and the answer."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from heatnet_ca.local.ipopt import Run
from heatnet_ca.model.circuit import Circuit
from heatnet_ca.model.scale import cost_scale_of
from heatnet_ca.model.state import State
from heatnet_ca.solving.step import Method
from multiperiod.model.horizon import Box
from multiperiod.model.pool import Objective, Optimum, Point
from multiperiod.model.scale import Scale
from multiperiod.subproblems.set_points import OpenSearches

# "polish" stays in the modes of the starts unless they leave a tank untried, and
# "descend" also tries their neighbours.
Depth = Literal["polish", "descend"] | Method

_REWARD = 4.0  # times the size of the cost


@dataclass(frozen=True)
class Subproblem:
    """A Lagrangian subproblem.

    How low can `objective` go in a step of this kind, with the tanks' heat in `box`?
    """

    kind: str
    objective: Objective
    box: Box
    depth: Depth


@dataclass(frozen=True, eq=False)
class Task:
    """A subproblem with all that a worker needs to solve it."""

    step: int  # one of its kind, for messages
    subproblem: Subproblem
    circuit: Circuit
    scale: Scale
    reach: Box  # of the heat in any point that is worth keeping
    starts: tuple[State, ...] = ()  # the best first
    multipliers: Run | None = None  # if given, the starts' modes are likely to be the right ones
    is_borrowed: bool = False  # whether the starts are those of another step
    absolute_gap: float = 0.0
    seconds: float = math.inf
    seed: int = 0
    open_searches: OpenSearches[Subproblem] | None = None  # only for a task that runs in this process


@dataclass(frozen=True, eq=False)
class Answer:
    """The points and the bound that solving a subproblem gave."""

    states: tuple[State, ...]
    bound: float = -math.inf
    timed_out: bool = False
    certified_bound: float = -math.inf
    goes_on: bool = False  # whether asking again would continue the work, rather than repeat it


@dataclass(frozen=True, eq=False)
class Reply:
    """An answer, and what is made of it where it was found."""

    answer: Answer
    points: list[Point]
    optimum: Optimum | None = None


def priced(circuit: Circuit, objective: Objective, box: Box) -> Circuit:
    """The circuit whose cost is `objective`.

    A step cannot be told that a supplier must run, so that earns a reward instead: see `reward_per_h`.
    """
    suppliers, tanks, weight = circuit.suppliers, circuit.tanks, objective.weight
    circuit = replace(
        circuit,
        pipes=replace(circuit.pipes, power_price_per_kwh=weight * circuit.pipes.power_price_per_kwh),
        suppliers=replace(
            suppliers,
            heat_price_per_kwh=weight * suppliers.heat_price_per_kwh,
            power_price_per_kwh=weight * suppliers.power_price_per_kwh,
        ),
        tanks=replace(
            tanks,
            heat_price_per_kwh=np.array(objective.price, dtype=float),
            power_price_per_kwh=weight * tanks.power_price_per_kwh,
            min_heat_kw=np.array(box.low, dtype=float),
            max_heat_kw=np.array(box.high, dtype=float),
        ),
    )
    if not (box.on or box.off):
        return circuit
    on, off = (np.isin(np.arange(len(suppliers)), plants) for plants in (box.on, box.off))
    committed = replace(
        circuit.suppliers,
        running_price_per_h=np.where(on, -_REWARD * cost_scale_of(circuit), 0.0),
        max_flow_kg_s=np.where(off, 0.0, suppliers.max_flow_kg_s),
    )
    return replace(circuit, suppliers=committed)


def reward_per_h(priced_circuit: Circuit) -> float:
    """By how much its cost lies below the objective at every point in the box."""
    return -float(priced_circuit.suppliers.running_price_per_h.sum())
