"""Friction that depends on flow and temperature: laminar, then a blend, then Colebrook's law."""

import math
from typing import Literal, get_args

from heatnet_ca.errors import InputError, quoted
from heatnet_ca.model.circuit import Pipes
from heatnet_ca.model.streams import STILL_KG_S, Streams
from heatnet_ca.model.vectors import Vector, absolute, exp, log10, maximum, minimum, where

Friction = Literal["nikuradse", "colebrook"]

LAMINAR_REYNOLDS, TURBULENT_REYNOLDS = 2000, 4000
_NEWTON_STEPS = 3  # from Haaland's start, these reach the last digit


def check_friction(friction: str) -> None:
    if friction not in get_args(Friction):
        raise InputError(f"friction {quoted(friction)} is unknown: choose nikuradse or colebrook")


def viscosity_pa_s(temp_c: Vector) -> Vector:
    """Of liquid water, by Vogel's equation."""
    return 2.414e-5 * exp(math.log(10) * 247.8 / (maximum(temp_c, 0) + 133.15))


def reynolds_numbers(streams: Streams) -> Vector:
    """In each pipe, at the mean of its inlet and outlet temperature."""
    circuit = streams.circuit
    temp_c = circuit.ambient_temp_c + (streams.pipe_inlet_excess_k + streams.pipe_outlet_excess_k) / 2
    return reynolds_at(circuit.pipes, streams.state.pipe_flow_kg_s, temp_c)


def reynolds_at(pipes: Pipes, flow_kg_s: Vector, temp_c: Vector) -> Vector:
    return reynolds_in(pipes.diameter_m, flow_kg_s, temp_c)


def reynolds_in(diameter_m: Vector, flow_kg_s: Vector, temp_c: Vector) -> Vector:
    magnitude = maximum(absolute(flow_kg_s), STILL_KG_S)
    return 4 * magnitude / (math.pi * diameter_m * viscosity_pa_s(temp_c))


def friction_factors(pipes: Pipes, reynolds: Vector) -> Vector:
    return colebrook_friction(pipes.roughness_m / pipes.diameter_m, reynolds)


def colebrook_friction(relative_roughness: Vector, reynolds: Vector) -> Vector:
    """Darcy's factor. Between the laminar and the turbulent range it runs straight from one to the other."""
    turbulent = colebrook(relative_roughness, maximum(reynolds, TURBULENT_REYNOLDS))
    share = minimum((reynolds - LAMINAR_REYNOLDS) / (TURBULENT_REYNOLDS - LAMINAR_REYNOLDS), 1)
    return where(share <= 0, 64 / reynolds, (1 - share) * 64 / LAMINAR_REYNOLDS + share * turbulent)


def colebrook(relative_roughness: Vector, reynolds: Vector) -> Vector:
    """The λ of 1/√λ = −2 log₁₀(ε/3.7 + 2.51 / (Re √λ)), as an expression that can be differentiated."""
    wall, viscous = relative_roughness / 3.7, 2.51 / reynolds
    root = -1.8 * log10(wall**1.11 + 6.9 / reynolds)
    for _ in range(_NEWTON_STEPS):
        inner = wall + viscous * root
        root = root - (root + 2 * log10(inner)) / (1 + 2 / math.log(10) * viscous / inner)
    return 1 / root**2
