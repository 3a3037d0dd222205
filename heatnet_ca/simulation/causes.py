"""Why set-points give no steady state, in words."""

from dataclasses import dataclass

import numpy as np

from heatnet_ca.model import physics
from heatnet_ca.model.circuit import Circuit
from heatnet_ca.model.components.fittings import FittingSetPoints
from heatnet_ca.model.components.suppliers import SetPoints
from heatnet_ca.model.estimate import estimate
from heatnet_ca.model.state import State
from heatnet_ca.model.streams import STILL_KG_S, Streams
from heatnet_ca.network import Network

_AMPLE_SPREAD_K = 20.0


@dataclass(frozen=True)
class Cause:
    """The likely reason why a step has no steady state.

    Steps that fail for the same `reason` share a note, which has the `text` of the first.
    """

    reason: str
    text: str


def fitting_cause(last: Streams, fittings: FittingSetPoints | None) -> Cause | None:
    """A throttle that would have to pump to meet its set-point, where Newton's method gave up."""
    if fittings is None:
        return None
    pipes, own = last.circuit.pipes, last.of(last.circuit.pipes)
    for pipe in np.flatnonzero(fittings.holds_flow & (own["valve_dp_pa"] < -1)):
        text = f"Even wide open, the throttle of pipe {pipes.id[pipe]!r} passes less than its set_flow_kg_s"
        return Cause(pipes.id[pipe], f"{text}: lower it.")
    missed = ~np.isclose(own["valve_dp_pa"], fittings.valve_dp_pa, rtol=0.01) & (fittings.valve_dp_pa > 0)
    for pipe in np.flatnonzero(missed & ~fittings.closed):
        text = f"The set_valve_dp_pa of pipe {pipes.id[pipe]!r} may be more than there is across the pipe"
        return Cause(pipes.id[pipe], f"{text}: lower it, or close the valve.")
    return None


def likely_cause(network: Network, circuit: Circuit, points: SetPoints, last: State) -> Cause:
    """`last` is where Newton's method gave up."""
    consumers, runs = circuit.consumers, points.balances | points.is_set_to_run
    set_k = np.where(runs, points.excess_k, np.nan)
    return_k = np.where(consumers.demand_kw > 0, consumers.return_excess_k, -np.inf)

    def too_cold(index: int, why: str) -> Cause:
        label, set_c = network.suppliers[index].label, set_k[index] + circuit.ambient_temp_c
        return Cause(label, f"The set_temp_c of {label} is {set_c:g} °C, {why}: raise it.")

    if runs.any() and (return_k >= np.nanmax(set_k)).any():
        consumer = int(return_k.argmax())
        return too_cold(
            int(np.nanargmax(set_k)),
            f"and no supplier is hotter than the return_temp_c of {network.consumers[consumer].label}, "
            f"{return_k[consumer] + circuit.ambient_temp_c:g} °C",
        )
    field = "set_flow_kg_s" if points.flow_kg_s.any() else "set_heat_kw"
    too_much = Cause("set_heat_kw", f"The suppliers with {field} give more than the network takes: lower it.")
    if not runs.any() or not consumers.demand_kw.any():
        return too_much
    rough = _with_hot_plants(circuit, points, float(np.nanmax(set_k)), float(return_k.max()))
    rise_k = set_k - rough.excess_k[circuit.suppliers.cold]
    coldest = int(np.nanargmin(rise_k))
    inlet_c = set_k[coldest] - rise_k[coldest] + circuit.ambient_temp_c
    returning = f"the water that returns to it, at about {inlet_c:.1f} °C"
    if rise_k[coldest] <= 0:
        return too_cold(coldest, f"which is colder than {returning}")
    if points.rough_heat_kw(circuit, consumers.return_excess_k).sum() > consumers.demand_kw.sum():
        return too_much
    if points.heat_kw[coldest] > physics.heat_kw(circuit, rough.consumer_flow_kg_s.sum(), rise_k[coldest]):
        return too_cold(coldest, f"too near {returning}, to give its set_heat_kw")
    if np.nanmin(set_k) > return_k.max():
        if (last.supplier_flow_kg_s < -STILL_KG_S).any():
            return too_much
        if circuit.heat_loss == "linear":
            text = (
                "The linear law fails where a pipe in a loop is nearly still: set heat_loss to exponential."
            )
            return Cause("heat_loss", text)
    return too_cold(int(np.nanargmin(set_k)), "which may be too low for the consumers that its water reaches")


def _with_hot_plants(circuit: Circuit, points: SetPoints, hottest_k: float, return_k: float) -> State:
    """A rough state in which no plant is too cold. It tells how warm the water comes back to each."""
    demand_kw = circuit.consumers.demand_kw.sum()
    heat_kw = points.rough_heat_kw(circuit, circuit.consumers.return_excess_k)
    share = np.where(points.balances, max(demand_kw - heat_kw.sum(), 0.1 * demand_kw), heat_kw)
    outlet_k = np.full(len(share), max(hottest_k, return_k + _AMPLE_SPREAD_K))
    return estimate(circuit, outlet_k, share)
