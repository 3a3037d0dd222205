"""The *ways* in which a link can carry water: a direction and a range of flows, each with a binary."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from heatnet_ca.bounds.lifted import groups
from heatnet_ca.bounds.lifted.links import Freedom, Link
from heatnet_ca.model.components.fittings import OPEN
from heatnet_ca.model.state import State
from heatnet_ca.model.streams import STILL_KG_S
from milp_bounds import Linear, Model, total

# A run that cools less than this lets even a trickle keep its heat.
LOSSLESS_KG_S = 1e-5
# Under the exponential law, the loss bends sharply below a few times k and is nearly constant above.
SLOW_IN_K = (3, 40)


@dataclass(frozen=True, eq=False)
class Way:
    """A direction and a range of flows for one link, with the binary that selects it."""

    sign: int
    on: Linear
    flow: Linear  # |m| in kg/s, and zero while the way is off
    least_kg_s: float
    most_kg_s: float
    moves: bool  # whether being on implies a flow above zero
    slow: bool


@dataclass(frozen=True, eq=False)
class Choice:
    """The disjunction of a link: it takes exactly one of its ways, or stands still."""

    link: Link
    name: str
    ways: Sequence[Way]
    still: Linear
    flow: Linear  # with its sign
    may_stand: bool

    @property
    def switches(self) -> list[Linear]:
        return [*(way.on for way in self.ways), self.still]


def add_choice(
    model: Model, link: Link, name: str, freedom: Freedom, law: str, trickle_kg_s: float
) -> Choice:
    """`trickle_kg_s` is where the exponential law's slow ways should end; zero for none."""
    lead, most_kg_s = link.runs[0], min(run.max_flow_kg_s for run in link.runs)
    coolings = [sum(run.cooling_kg_s) for run in link.runs]
    # Under the exponential law standing still is just the slowest flow, as both deliver ambient water.
    # Not so in a valve, which can then hold back any pressure.
    creeps = (
        law == "exponential" and min(coolings) > LOSSLESS_KG_S and bool(freedom.signs) and lead.valve == OPEN
    )
    ranges = [(max(k for run in link.runs for k in run.cooling_kg_s) if law == "linear" else 0.0, most_kg_s)]
    if creeps and freedom.may_vanish and trickle_kg_s:
        slow_kg_s = min(max(trickle_kg_s, SLOW_IN_K[0] * max(coolings)), SLOW_IN_K[1] * max(coolings))
        ranges = [(0.0, slow_kg_s), (slow_kg_s, most_kg_s)] if slow_kg_s < most_kg_s else ranges
    options = [(sign, low, high) for sign in freedom.signs for low, high in ranges]

    def taken(state: State) -> int | None:
        flow = lead.flow_kg_s(state)
        if abs(flow) < STILL_KG_S:
            return 0 if creeps else None
        fitting = [number for number, (sign, _, _) in enumerate(options) if sign * flow > 0]
        fast = len(fitting) > 1 and abs(flow) > options[fitting[0]][2]
        return fitting[fast] if fitting else None

    def add_way(number: int, sign: int, low: float, high: float) -> Way:
        label = f"{name}{'+' if sign > 0 else '-'}{'slow' if high < most_kg_s else ''}"
        on = model.binary(f"on {label}", lambda state, _: taken(state) == number)
        flow = model.variable(f"flow {label}", lambda state, _: abs(lead.flow_kg_s(state)), low, high, on)
        model.focus(on, groups.DIRECTIONS)
        return Way(sign, on, flow, low, high, moves=low > 0 or not creeps, slow=high < most_kg_s)

    ways = [add_way(number, *option) for number, option in enumerate(options)]
    may_stand = freedom.may_vanish and not creeps
    still = model.binary(f"still {name}", lambda state, _: taken(state) is None, upper=float(may_stand))
    model.focus(still, groups.DIRECTIONS)
    flow = model.join(f"flow {name}", [(way.sign, way.flow) for way in ways], still)
    model.focus(flow, groups.FLOWS)
    model.skeleton(flow)
    choice = Choice(link, name, ways, still, flow, may_stand)
    model.equal(total(choice.switches), 1)
    return choice
