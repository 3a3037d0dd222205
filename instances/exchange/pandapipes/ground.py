"""pandapipes gives each pipe a ground temperature, `text_k`; we have one for the network."""

import copy
from dataclasses import replace
from math import exp, log, pi
from numbers import Real
from typing import Any

import numpy as np

from heatnet_ca.model.streams import STILL_KG_S
from instances.exchange.draft import Draft, Values, listed
from instances.exchange.pandapipes.common import ZERO_CELSIUS_K
from instances.exchange.pandapipes.pipeflow import Pipeflow
from instances.exchange.pandapipes.tables import Row

DEFAULT_AMBIENT_K = 293.15  # pandapipes' own
COLDEST_GROUND_K = ZERO_CELSIUS_K - 60
_REMEDY = (
    "give text_k in kelvin, or the ground's temperature with --set ambient_temp_c=VALUE "
    "(in Python: values={'ambient_temp_c': VALUE})"
)


def heat_loss_w_per_m_k(pipe: Row) -> float:
    diameter_mm = pipe["outer_diameter_mm"] or pipe["inner_diameter_mm"] or 0
    return (pipe["u_w_per_m2k"] or 0) * pi * diameter_mm / 1000


def with_given_ground(net: Any, values: Values) -> Any:
    """The user's ambient temperature replaces an impossible `text_k` before pandapipes works with it."""
    given_c: Any = values.get("settings.ambient_temp_c", values.get("ambient_temp_c"))
    if not isinstance(given_c, Real) or "pipe" not in net:
        return net
    net = copy.deepcopy(net)
    net.pipe.loc[net.pipe.text_k < COLDEST_GROUND_K, "text_k"] = float(given_c) + ZERO_CELSIUS_K
    return net


def ambient_temp_c(net: Any, pipes: list[Row], draft: Draft) -> float:
    """The mean of the possible ground temperatures, weighted by how much each pipe loses."""
    default_k = net.get("user_pf_options", {}).get("ambient_temperature", DEFAULT_AMBIENT_K)
    if default_k < COLDEST_GROUND_K:
        draft.problems.append(f"the pipeflow option ambient_temperature is {default_k:g}: give it in kelvin")
    pipes = [pipe for pipe in pipes if _loss_w_per_k(pipe) and not _too_cold(pipe)]
    if not pipes:
        return round(default_k - ZERO_CELSIUS_K, 6)
    outside_c = [pipe.cells.get("text_k", default_k) - ZERO_CELSIUS_K for pipe in pipes]
    mean_c = round(float(np.average(outside_c, weights=[_loss_w_per_k(pipe) for pipe in pipes])), 6)
    if len(set(outside_c)) > 1:
        span = f"{min(outside_c):g} to {max(outside_c):g} °C"
        draft.notes.append(f"pipe: text_k runs from {span}; its weighted mean, {mean_c:g} °C, holds for all")
    return mean_c


def with_equal_losses(pipes: list[Row], ambient_c: float, pipeflow: Pipeflow, draft: Draft) -> list[Row]:
    """pandapipes works with an impossible `text_k`. Such a pipe gets the insulation that loses as much."""
    frozen = [pipe for pipe in pipes if _too_cold(pipe) and _loss_w_per_k(pipe)]
    if not frozen:
        return pipes
    fault = (
        f"pipe {listed(pipe.name for pipe in frozen)}: text_k is {frozen[0]['text_k']:g} K, "
        "far colder than any ground (create_pipe's default is 0)"
    )
    factors = {pipe.index: _loss_factor(pipe, ambient_c + ZERO_CELSIUS_K, pipeflow) for pipe in frozen}
    known = {index: factor for index, factor in factors.items() if factor is not None}
    if len(known) < len(factors):
        draft.problems.append(f"{fault}: {_REMEDY}")
        return pipes
    draft.notes.append(
        f"{fault}. To lose what they lose in pandapipes, these pipes lie in ground of {ambient_c:g} °C "
        f"with up to {max(known.values()):.1f} times their heat_loss_w_per_m_k. "
        f"If that is not meant, {_REMEDY}"
    )
    return [
        replace(pipe, cells=pipe.cells | {"u_w_per_m2k": known[pipe.index] * pipe["u_w_per_m2k"]})
        if pipe.index in known
        else pipe
        for pipe in pipes
    ]


def _loss_factor(pipe: Row, ambient_k: float, pipeflow: Pipeflow) -> float | None:
    """None where no insulation would do: the pipeflow failed, or it cools the water below our ground."""
    flow_kg_s = pipeflow.value(pipe, "mdot_from_kg_per_s")
    if flow_kg_s is None or abs(flow_kg_s) < STILL_KG_S:
        return 1.0 if pipeflow.converged else None
    inlet_k = pipeflow.value(pipe, "t_from_k" if flow_kg_s > 0 else "t_to_k")
    if inlet_k is None:
        return None
    exposure = _loss_w_per_k(pipe) / (pipeflow.heat_capacity_j_per_kg_k(inlet_k) * abs(flow_kg_s))
    outlet_k = pipe["text_k"] + (inlet_k - pipe["text_k"]) * exp(-exposure)
    return log((inlet_k - ambient_k) / (outlet_k - ambient_k)) / exposure if outlet_k > ambient_k else None


def _too_cold(pipe: Row) -> bool:
    return pipe["text_k"] is not None and pipe["text_k"] < COLDEST_GROUND_K


def _loss_w_per_k(pipe: Row) -> float:
    return heat_loss_w_per_m_k(pipe) * 1000 * (pipe["length_km"] or 0)
