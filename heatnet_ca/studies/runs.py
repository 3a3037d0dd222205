"""One run of a study, as a task for any process. Its row is plain data, ready to go to disk."""

import hashlib
import importlib
import json
from dataclasses import dataclass
from typing import Any, get_args

import numpy as np

from heatnet_ca.api import solve
from heatnet_ca.local import single_start
from heatnet_ca.model.circuit import build_circuit
from heatnet_ca.model.streams import STILL_KG_S
from heatnet_ca.model.verify import cost_per_h
from heatnet_ca.network import Network
from heatnet_ca.runtime.clock import Clock
from heatnet_ca.solving.provers import PROVERS
from heatnet_ca.solving.step import Method

Row = dict[str, Any]

OUR_METHODS = (*get_args(Method), *PROVERS)
SINGLE_START = "single start"


@dataclass(frozen=True, eq=False)
class Run:
    network: Network
    method: str  # one of ours, one of the paper's settings, or SINGLE_START
    time_limit: float
    gap: float
    seed: int

    @property
    def key(self) -> str:
        """Equal for runs that a study may take for one another when it resumes."""
        asked = [self.network.to_dict(), self.method, float(self.time_limit), float(self.gap), self.seed]
        return hashlib.blake2b(json.dumps(asked, sort_keys=True).encode(), digest_size=12).hexdigest()


def perform(run: Run, _: Clock) -> Row:
    try:
        return _single_start(run) if run.method == SINGLE_START else _solve(run)
    except Exception as error:
        return failed(f"{type(error).__name__}: {error}")


def failed(reason: str) -> Row:
    return {"status": "failed", "note": reason}


def _solve(run: Run) -> Row:
    ours = run.method in OUR_METHODS
    # Whichever run came first in a process would otherwise pay for these.
    for module in ("solving.proof", "solving.set_point_proof", "bounds.scip.closing") if ours else ("paper",):
        importlib.import_module(f"heatnet_ca.{module}")
    choice: dict[str, Any] = {
        "prover" if run.method in PROVERS else "method" if ours else "setting": run.method
    }
    result = solve(run.network, gap=run.gap, time_limit=run.time_limit, seed=run.seed, **choice)
    directions = None
    if result.values:
        flows = np.nan_to_num(
            [result.values["pipes"][f"{side}_flow_kg_s"][0] for side in ("supply", "return")]
        )
        directions = (np.sign(flows) * (np.abs(flows) >= STILL_KG_S)).astype(int).tolist()
    return {
        "status": result.status,
        "cost": result.cost,
        "lower_bound": result.lower_bound,
        "gap": result.gap,
        "seconds": result.seconds,
        "nodes": sum(result.statistics.get(name, 0) for name in ("nodes", "tree_nodes", "boxes")),
        "note": " ".join(result.notes),
        "directions": directions,
        "history": [(entry.seconds, entry.cost, entry.lower_bound) for entry in result.history],
    }


def _single_start(run: Run) -> Row:
    circuit = build_circuit(run.network)
    state = single_start(circuit, run.seed, Clock(run.time_limit))
    if state is None:
        return {"status": "unknown"}
    return {"status": "feasible", "cost": run.network.hours[0] * cost_per_h(circuit, state)}
