"""The friction factors of a pandapipes network whose law, unlike ours, follows the flow."""

from typing import Any

import numpy as np

from heatnet_ca.model.friction import TURBULENT_REYNOLDS, colebrook
from instances.exchange.draft import Draft
from instances.exchange.pandapipes.pipeflow import Pipeflow
from instances.exchange.pandapipes.tables import Row


def frozen_friction(net: Any, pipes: list[Row], pipeflow: Pipeflow, draft: Draft) -> dict[int, float]:
    """By pipe, the factor at pandapipes' operating point. Empty under Nikuradse's law, which is ours too."""
    law = _flow_dependent_law(net.get("user_pf_options", {}))
    if law is None:
        if last_used := _flow_dependent_law(net.get("_options", {})):
            draft.notes.append(
                f"the last pipeflow had the friction_model {last_used}, but the network does not store that, "
                "so Nikuradse's law holds: store it with pandapipes.set_user_pf_options"
            )
        return {}
    if not pipeflow.converged:
        draft.notes.append(
            f"friction_model {law} needs an operating point, so Nikuradse's law holds, which gives smooth "
            "pipes too small a pressure drop: heatnet_ca.freeze_friction sets Colebrook's factors"
        )
        return {}
    draft.notes.append(
        f"friction_model {law}: each pipe keeps the friction_factor of pandapipes' pipeflow, "
        "whatever its flow and roughness_m"
    )
    return {pipe.index: _factor(pipe, pipeflow) for pipe in pipes if pipe["inner_diameter_mm"]}


def _flow_dependent_law(options: dict[str, Any]) -> str | None:
    """The option is an object or a name, and pandapipes takes any unknown name for Nikuradse's law."""
    model = options.get("friction_model")
    if model is None or isinstance(model, str):
        return model if model in ("colebrook", "swamee-jain") else None
    return None if type(model).__name__ == "Nikuradse" else type(model).__name__


def _factor(pipe: Row, pipeflow: Pipeflow) -> float:
    """A slow pipe gets the factor at the onset of turbulence, as in `freeze_friction`."""
    factor, reynolds = pipeflow.value(pipe, "lambda"), pipeflow.value(pipe, "reynolds")
    if factor and reynolds and reynolds >= TURBULENT_REYNOLDS:
        return factor
    relative_roughness = (pipe["k_mm"] or 0) / pipe["inner_diameter_mm"]
    return float(colebrook(np.array(relative_roughness), np.array(float(TURBULENT_REYNOLDS))))
