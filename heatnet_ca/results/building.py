"""A result from the solvers' states and bounds."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from heatnet_ca.model.state import State
from heatnet_ca.network import Network
from heatnet_ca.results.friction_check import friction_objection
from heatnet_ca.results.objections import objections
from heatnet_ca.results.pipe_loads import with_pipe_loads
from heatnet_ca.results.result import Result
from heatnet_ca.results.tabulation import tabulate
from heatnet_ca.runtime.gap import refutes
from heatnet_ca.runtime.outcome import Progress, Status


def build_result(
    network: Network,
    states: Sequence[State | None] | None,
    *,
    status: Status,
    seconds: float,
    method: str,
    lower_bound: float | None = None,
    certified_bound: float | None = None,
    history: Sequence[Progress] = (),
    fixed_directions: Mapping[tuple[str, str], int] | None = None,
    statistics: Mapping[str, float] | None = None,
    notes: Sequence[str] = (),
    heat_value_per_kwh: ArrayLike | None = None,
    has_colebrook_friction: bool = False,
) -> Result:
    """Work out costs, losses and levels from one state for each step, and note what an engineer would reject.

    The bounds and `history` cover all steps. `heat_value_per_kwh` is by step and storage.
    A step without a state has NaN for its values.
    """
    values = {} if states is None else tabulate(network, states, heat_value_per_kwh=heat_value_per_kwh)
    result = Result(
        network=network,
        status=status,
        method=method,
        seconds=float(seconds),
        lower_bound=_finite(lower_bound),
        certified_bound=_finite(certified_bound),
        values=with_pipe_loads(network, values, has_colebrook_friction),
        history=tuple(Progress(p.stage, p.seconds, _finite(p.cost), _finite(p.lower_bound)) for p in history),
        fixed_directions={pipe: int(sign) for pipe, sign in (fixed_directions or {}).items()},
        statistics={k: np.asarray(v).item() for k, v in (statistics or {}).items() if math.isfinite(v)},
        notes=(),
    )
    objected = list(objections(result))
    if states is not None and not has_colebrook_friction:
        objected += friction_objection(result, states)
    return replace(
        result,
        notes=(*objected, *notes),
        lower_bound=_without_rounding(result.lower_bound, result.cost),
        certified_bound=_without_rounding(result.certified_bound, result.cost),
    )


def _without_rounding(bound: float | None, cost: float | None) -> float | None:
    """Summed in another order, the cost may slip just below a bound that met it."""
    slipped = cost is not None and bound is not None and bound > cost and not refutes(cost, bound)
    return cost if slipped else bound


def _finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None
