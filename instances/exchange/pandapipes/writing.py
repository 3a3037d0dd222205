"""An operating point as a pandapipes network, set up so that its `pipeflow` works the state out anew."""

from __future__ import annotations

import logging
from pathlib import Path
from typing import Any, Literal

import numpy as np

from heatnet_ca.errors import InputError
from heatnet_ca.files.atomic import write_atomically
from heatnet_ca.model.circuit import Circuit, Floats, build_circuit, pipe_resistance
from heatnet_ca.model.graph import Mask, components
from heatnet_ca.model.state import State
from heatnet_ca.model.streams import Streams
from heatnet_ca.network import Network
from heatnet_ca.results import Result, states_of
from heatnet_ca.simulation import simulate
from instances.exchange.pandapipes.common import (
    PA_PER_BAR,
    PIPEFLOW_OPTIONS,
    ZERO_CELSIUS_K,
    require_pandapipes,
)

logger = logging.getLogger(__name__)

Physics = Literal["heatnet", "pandapipes"]
RUNNING_KG_S = 1e-5
# pandapipes adds 64/Re to Nikuradse's factor; without viscosity its friction is ours.
NO_VISCOSITY_PA_S = 1e-9


def to_pandapipes(source: Result | Network, *, step: int = 0, physics: Physics = "heatnet") -> Any:
    """A pandapipes network that runs as in a result, ready for `pandapipes.pipeflow(net)`.

    Args:
        source: A result, or a network with set-points, which is simulated first.
        step: The time step to export.
        physics: "heatnet" carries over our constant water properties and friction factors; "pandapipes" takes
            its temperature-dependent water and Colebrook friction.
    """
    pandapipes = require_pandapipes()
    network = source if isinstance(source, Network) else source.network
    if physics not in ("heatnet", "pandapipes"):
        raise InputError(f"physics {physics!r} is unknown: choose heatnet or pandapipes")
    if not 0 <= step < network.step_count:
        raise InputError(f"step is {step}: choose from 0 to {network.step_count - 1}")
    circuit, state = build_circuit(network, step), _operating_point(source, step)
    if circuit.heat_loss == "linear":
        logger.warning(
            "pandapipes cools pipes exponentially, so temperatures will differ from the linear law's"
        )
    net = pandapipes.create_empty_network(
        network.name or "", fluid=_fluid(circuit, physics), add_stdtypes=False
    )
    _add_junctions(net, network, circuit, state)
    _add_pipes(net, circuit, physics)
    closed = _add_fittings(net, circuit, state)
    _add_consumers(net, circuit, state)
    _add_plants(net, circuit, state, closed)
    pandapipes.set_user_pf_options(
        net,
        friction_model="nikuradse" if physics == "heatnet" else "colebrook",
        ambient_temperature=_kelvin(circuit, 0.0),
        **PIPEFLOW_OPTIONS,
    )
    return net


def save_pandapipes(source: Result | Network, path: Path, step: int) -> None:
    net = to_pandapipes(source, step=step)
    with write_atomically(path) as temporary:
        require_pandapipes().to_json(net, str(temporary))


def _operating_point(source: Result | Network, step: int) -> State:
    result, step = (source, step) if isinstance(source, Result) else (simulate(source.at_step(step)), 0)
    if not (states := states_of(result)):
        raise InputError(
            [f"there is no operating point to export: the status is {result.status}", *result.notes]
        )
    return states[step]


def _kelvin(circuit: Circuit, excess_k: Any) -> Any:
    return excess_k + circuit.ambient_temp_c + ZERO_CELSIUS_K


def _fluid(circuit: Circuit, physics: Physics) -> Any:
    if physics == "pandapipes":
        return "water"
    return require_pandapipes().create_constant_fluid(
        "constant water",
        "liquid",
        density=circuit.density_kg_per_m3,
        heat_capacity=1000 * circuit.heat_capacity_kj_per_kg_k,
        viscosity=NO_VISCOSITY_PA_S,
    )


def _add_junctions(net: Any, network: Network, circuit: Circuit, state: State) -> None:
    """A junction's index is its point's. pandapipes starts from one pressure and temperature a side."""
    points, nodes = circuit.points, {node.id: node for node in network.nodes}
    hot = np.array(points.side) == "supply"
    start_k = np.where(hot, state.excess_k[hot].max(), state.excess_k[~hot].max())
    places = np.array([(nodes[name].x_m, nodes[name].y_m) for name in points.node], dtype=float)
    require_pandapipes().create_junctions(
        net,
        len(points),
        pn_bar=circuit.reference_pressure_pa / PA_PER_BAR,
        tfluid_k=_kelvin(circuit, start_k),
        height_m=points.height_m,
        name=[f"{node} {side}" for node, side in zip(points.node, points.side, strict=True)],
        geodata=None if np.isnan(places).any() else places,
    )


def _add_pipes(net: Any, circuit: Circuit, physics: Physics) -> None:
    pipes = circuit.pipes
    if not len(pipes):
        return
    surface_m2 = np.pi * pipes.diameter_m * pipes.length_m
    loss_w_per_k = 1000 * circuit.heat_capacity_kj_per_kg_k * pipes.cooling_kg_s
    require_pandapipes().create_pipes_from_parameters(
        net,
        pipes.start,
        pipes.end,
        length_km=pipes.length_m / 1000,
        inner_diameter_mm=1000 * pipes.diameter_m,
        k_mm=1000 * (_equivalent_roughness_m(circuit) if physics == "heatnet" else pipes.roughness_m),
        u_w_per_m2k=np.divide(loss_w_per_k, surface_m2, out=np.zeros(len(pipes)), where=surface_m2 > 0),
        text_k=_kelvin(circuit, 0.0),
        name=[f"{name} {side}" for name, side in zip(pipes.id, pipes.side, strict=True)],
    )


def _add_fittings(net: Any, circuit: Circuit, state: State) -> Mask:
    """Each as it is set: a valve on its pipe, or a pump of constant head. Returns the closed pipes."""
    pandapipes, pipes = require_pandapipes(), circuit.pipes
    if pipes.is_plain.all():
        return np.zeros(len(pipes), dtype=bool)
    own = Streams(circuit, state).of(pipes)
    for pipe in np.flatnonzero(~pipes.is_plain).tolist():
        start, name = int(pipes.start[pipe]), net.pipe.name[pipe]
        if not pipes.has_booster[pipe]:
            flux = max(own["magnitude_kg_s"][pipe], RUNNING_KG_S) / (np.pi / 4 * pipes.diameter_m[pipe] ** 2)
            loss = 2 * circuit.density_kg_per_m3 * max(own["valve_dp_pa"][pipe], 0) / flux**2
            bore_mm, opened = 1000 * pipes.diameter_m[pipe], not own["closed"][pipe]
            pandapipes.create_valve(net, start, pipe, "pi", bore_mm, opened, loss, name=f"{name} valve")
        elif own["boost_pa"][pipe] > 0:
            before = net.junction.loc[start]
            outlet = pandapipes.create_junction(
                net, before.pn_bar, before.tfluid_k, before.height_m, f"{name} outlet"
            )
            head = [0.0, own["boost_pa"][pipe] / PA_PER_BAR]
            pandapipes.create_pump_from_parameters(
                net, start, outlet, name, poly_coefficents=head, name=f"{name} booster"
            )
            net.pipe.loc[pipe, "from_junction"] = outlet
    return own["closed"]


def _equivalent_roughness_m(circuit: Circuit) -> Floats:
    """The roughness for which Nikuradse's law gives each pipe's friction factor, even where that was set."""
    pipes, roughness_m = circuit.pipes, circuit.pipes.roughness_m.copy()
    long = pipes.length_m > 0
    per_friction = pipe_resistance(1.0, pipes.length_m, pipes.diameter_m, circuit.density_kg_per_m3)
    friction = pipes.resistance[long] / per_friction[long]
    roughness_m[long] = pipes.diameter_m[long] / 10 ** ((friction**-0.5 - 1.138) / 2)
    return roughness_m


def _add_consumers(net: Any, circuit: Circuit, state: State) -> None:
    """Consumers get their heat and return temperature, not their flow. A charging tank is one more."""
    pandapipes, consumers, tanks = require_pandapipes(), circuit.consumers, circuit.tanks
    if len(consumers):
        pandapipes.create_heat_consumers(
            net,
            consumers.hot,
            consumers.cold,
            qext_w=1000 * consumers.demand_kw,
            treturn_k=_kelvin(circuit, consumers.return_excess_k),
            name=list(consumers.id),
            in_service=consumers.demand_kw > 0,
        )
    for unit in np.flatnonzero(state.consumer_bypass_kg_s > 0):
        ends, flow_kg_s = (consumers.hot[unit], consumers.cold[unit]), state.consumer_bypass_kg_s[unit]
        pandapipes.create_flow_control(net, *ends, flow_kg_s, name=f"{consumers.id[unit]} bypass")
    for tank in np.flatnonzero(state.tank_flow_kg_s < -RUNNING_KG_S):
        pandapipes.create_heat_consumer(
            net,
            tanks.hot[tank],
            tanks.cold[tank],
            qext_w=-1000 * state.tank_heat_kw[tank],
            controlled_mdot_kg_per_s=-state.tank_flow_kg_s[tank],
            name=tanks.id[tank],
        )


def _add_plants(net: Any, circuit: Circuit, state: State, closed: Mask) -> None:
    """In each part, the plant with the most flow holds the pressures, and the others their flow."""
    pandapipes, suppliers, tanks = require_pandapipes(), circuit.suppliers, circuit.tanks
    names = suppliers.id + tanks.id
    hot, cold = np.r_[suppliers.hot, tanks.hot], np.r_[suppliers.cold, tanks.cold]
    flow = np.r_[state.supplier_flow_kg_s, state.tank_flow_kg_s]
    heat_kw = np.r_[state.supplier_heat_kw, state.tank_heat_kw]
    pressure_bar, pipes = state.pressure_pa / PA_PER_BAR, circuit.pipes
    part = components(len(circuit.points), pipes.start[~closed], pipes.end[~closed])[hot]
    for plant in np.flatnonzero(flow >= -RUNNING_KG_S):
        running = bool(flow[plant] > RUNNING_KG_S)
        leads = plant == np.where(part == part[plant], flow, -np.inf).argmax() and (
            running or plant == flow.argmax()
        )
        rise_k = heat_kw[plant] / (circuit.heat_capacity_kj_per_kg_k * flow[plant]) if running else 0.0
        common = {
            "return_junction": cold[plant],
            "flow_junction": hot[plant],
            "p_flow_bar": pressure_bar[hot[plant]] if leads else None,
            "t_flow_k": _kelvin(circuit, state.excess_k[cold[plant]] + rise_k),
            "name": names[plant],
        }
        if leads:
            lift_bar = pressure_bar[hot[plant]] - pressure_bar[cold[plant]]
            pandapipes.create_circ_pump_const_pressure(net, plift_bar=lift_bar, **common)
        else:
            pandapipes.create_circ_pump_const_mass_flow(
                net, mdot_flow_kg_per_s=flow[plant], type="t", in_service=running, **common
            )
