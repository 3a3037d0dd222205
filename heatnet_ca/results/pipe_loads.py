"""The figures by which a pipe is sized: its velocity and its friction per metre. And its ends."""

import numpy as np

from heatnet_ca.arrays import Floats
from heatnet_ca.model import physics
from heatnet_ca.model.circuit import SIDES, nikuradse_friction, pipe_resistance
from heatnet_ca.model.friction import colebrook_friction, reynolds_in
from heatnet_ca.model.table import Values
from heatnet_ca.network import Network


def pipe_ends(network: Network) -> dict[str, list[str]]:
    return {"from": [p.from_node for p in network.pipes], "to": [p.to_node for p in network.pipes]}


def with_pipe_loads(network: Network, values: Values, has_colebrook_friction: bool) -> Values:
    """The values with those two columns filled in, each for the side on which it is larger."""
    if not values:
        return values
    density, diameter_m = network.settings.density_kg_per_m3, _field(network, "diameter_m")
    given = _field(network, "friction_factor")
    velocities, gradients = [], []
    for side in SIDES:
        flow = values["pipes"][f"{side}_flow_kg_s"]
        relative_roughness = _field(network, "roughness_m") / diameter_m
        with np.errstate(divide="ignore"):  # a smooth pipe has a factor of its own
            if has_colebrook_friction:
                reynolds = reynolds_in(diameter_m, flow, mean_temp_c(network, values, side))
                by_law = colebrook_friction(relative_roughness, reynolds)
            else:
                by_law = nikuradse_friction(diameter_m, _field(network, "roughness_m"))
        friction = np.where(np.isnan(given), by_law, given)
        velocities.append(np.abs(flow) / (density * np.pi / 4 * diameter_m**2))
        gradients.append(pipe_resistance(friction, np.ones(1), diameter_m, density) * flow**2)
    loads = {"velocity_m_s": np.fmax(*velocities), "friction_pa_per_m": np.fmax(*gradients)}
    return {**values, "pipes": {**values["pipes"], **loads}}


def mean_temp_c(network: Network, values: Values, side: str) -> Floats:
    """Of inlet and outlet, as the simulation takes it for the viscosity."""
    settings, flow = network.settings, values["pipes"][f"{side}_flow_kg_s"]
    row = {node.id: index for index, node in enumerate(network.nodes)}
    from_c, to_c = (
        values["nodes"][f"{side}_temp_c"][:, [row[id] for id in ids]] for ids in pipe_ends(network).values()
    )
    ambient_c = np.reshape(settings.ambient_temp_c, (-1, 1))
    inlet_k = np.where((flow >= 0) == (side == "supply"), from_c, to_c) - ambient_c
    loss_kw_per_k = _field(network, "heat_loss_w_per_m_k") * _field(network, "length_m") / 1000
    cooling_kg_s = loss_kw_per_k / settings.heat_capacity_kj_per_kg_k
    kept = physics.kept_share(settings.heat_loss, cooling_kg_s, np.maximum(np.abs(flow), physics.STILL_KG_S))
    return ambient_c + inlet_k * (1 + kept) / 2


def _field(network: Network, name: str) -> Floats:
    return np.array([getattr(pipe, name) for pipe in network.pipes], float)
