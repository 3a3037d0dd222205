"""The core of a network as the kernels read it: arrays of records, which name rows of a box by number.

Heat is given over c_p, in K kg/s. A *junction* is a place where mass is balanced: a point, or on a mirrored
network both points of a site. A *link* joins two junctions and has one flow; it is one run or two twins.
"""

from typing import Any, NamedTuple

import numpy as np

from heatnet_ca.arrays import Floats, Indices

NONE = -1


def record_type(whole: str, real: str = "") -> np.dtype:
    fields = [(name, np.int64) for name in whole.split()] + [(name, np.float64) for name in real.split()]
    return np.dtype((np.record, fields))


def records(kind: np.dtype, rows: list[dict[str, Any]]) -> Any:
    return np.array([tuple(row[name] for name in kind.names or ()) for row in rows], dtype=kind)


# A linear equation Σ weight · variable = 0 over terms[first:end].
SUM = record_type("first end")
TERM = record_type("variable", "weight")

# `first` and `end` delimit the junctions of the link's connected part. Those from `child` up to `last` lie
# behind it in the spanning tree, `parent` before it, and what they feed in passes it with the sign
# `towards_root`. Its level falls by the friction `drop`, and by fitting_sign · fitting if it has one.
LINK = record_type(
    "flow drop fitting equation first end parent child last first_run end_run",
    "resistance towards_root fitting_sign",
)
SWITCH = record_type("flow held_back closed")
THROTTLE = record_type("flow held_back")
# It boosts while sign · flow > 0, on one side or on both. `price` is that of 1 Pa kg/s.
BOOSTER = record_type("flow boost", "sign price sides")
# `arcs[first:end]` lead to the junction. Away from the stations on both sides, so against a return's flow.
JUNCTION = record_type("first end", "side")
ARC = record_type("link tail", "sign")

# Positive flow runs from `start` to `end`. `forward` and `backward` are the ports at which it arrives.
# The k of its pipes are cooling_kg_s[first:last].
RUN = record_type("flow start end forward backward first last is_supply needs_flow", "least_kg_s")
POINT = record_type("excess first end")
# Water enters a point while sign · flow > 0, from a `run` or a unit whose temperature is then `inlet`.
# While it leaves into a run instead, `outlet` is the point's temperature.
PORT = record_type("flow inlet outlet run", "sign")

# A consumer or a branch. Each of its curves is `count` rows of `knots`, starting at the row named here.
# A thermostat adds the flow `opened` to those curves, while the water arrives at `held_k`.
LOAD = record_type(
    "hot cold flow intake heat head returned opened hot_balance cold_balance "
    "count flow_curve intake_curve heat_curve",
    "return_k held_k",
)
# The variable `pressure`, which `equation` defines, is at least a curve of the load's temperature.
NEED = record_type("load pressure equation curve")
# A polygon, its error from here on, and the sums from here on of its rises and falls and of those of its
# slope.
KNOT = record_type("", "excess_k value error variation convexity concavity")

# A plant, a discharging tank (sign 1) or a charging tank (sign −1): heat = sign · flow · (outlet − inlet),
# which is at least `min_heat` while water flows. `opposite` is the flow of the same tank in its other
# direction. `source` is its number among the suppliers and then the tanks. Only a heat pump has a
# `power_price`, which is that of heat at a Carnot ratio of 1.
UNIT = record_type(
    "source station flow heat outlet pumped opposite",
    "sign price pump_price running_price max_dp_pa min_inlet_k min_heat power_price source_k ambient_kelvin",
)
# The units between one hot and one cold point, with their net `flow` and the net heat `fed` to the hot point.
# `drawn` is the flow's negative part, and `excess` the temperature of that flow.
STATION = record_type("hot cold flow drawn fed head excess first end is_alone", "lift_pa")

RECORDS = dict(sums=SUM, terms=TERM, links=LINK, junctions=JUNCTION, arcs=ARC, runs=RUN, points=POINT)
RECORDS |= dict(ports=PORT, loads=LOAD, needs=NEED, units=UNIT, stations=STATION)
RECORDS |= dict(switches=SWITCH, throttles=THROTTLE, boosters=BOOSTER)


class Tables(NamedTuple):
    sums: Any  # those of flows, then those of pressures, then the flows of whole parts
    terms: Any
    links: Any
    switches: Any
    throttles: Any
    boosters: Any
    junctions: Any
    arcs: Any
    loops: Floats  # link by loop: 1, −1 or 0
    chords: Indices  # the link that closes each loop
    injections: Any  # terms whose `variable` enters at the junction of the same row of `injected_at`
    injected_at: Indices
    runs: Any
    cooling_kg_s: Floats
    points: Any
    ports: Any
    loads: Any
    needs: Any
    knots: Any
    units: Any
    heat_pumps: Indices  # among the units
    stations: Any
    set_points: Indices
    open_loss: int  # variables: the heat lost by the links that may stand still, and the units' total
    total_heat: int
    station_injections: int  # the first so many injections are the stations'
    flow_sums: int
    lp_sums: int
    lp_variables: int  # the first so many variables are columns of the LP
    supply_points: int
