"""The rows of a study as one Dataset."""

from collections.abc import Sequence

import networkx as nx
import numpy as np
import xarray as xr

from heatnet_ca.model.circuit import Floats
from heatnet_ca.network import Network
from heatnet_ca.runtime.gap import COST_TOLERANCE
from heatnet_ca.studies.runs import Row

Grid = Sequence[Sequence[Row]]  # by network

_MEANINGS = {
    "status": "that of the result; failed if the run crashed or hung, missing if it has not been made",
    "note": "the result's notes, or why the run failed",
    "cost": "the cost of the run's best checked point",
    "lower_bound": "the bound that the run proved",
    "gap": "(cost - lower_bound) / |cost|",
    "seconds": "the time of the solve",
    "nodes": "the nodes of all branch-and-bound trees",
    "turned_pipes": "the pipes whose direction differs from that at the best point of any run",
    "excess": "the share by which the cost is above best_cost",
    "refuted": "whether a checked point of another run contradicts this run's bound or verdict",
    "solved": "whether the status is optimal or infeasible, and not refuted",
    "best_cost": "the least cost of any run or single start",
    "proven": "whether some run has proven best_cost optimal",
    "history_seconds": "when the cost or the bound changed",
    "history_cost": "the best cost at that time",
    "history_bound": "the proven bound at that time",
    "start_cost": "the local optimum of a single random start; NaN where it found none",
    "start_excess": "the share by which start_cost is above best_cost",
    "start_made": "whether the single start has been made",
}


def to_dataset(networks: Sequence[Network], methods: Sequence[str], solves: Grid, starts: Grid) -> xr.Dataset:
    grid = ("network", "method")
    history = _histories(solves)
    data = xr.Dataset(
        {
            **{name: (grid, _texts(solves, name)) for name in ("status", "note")},
            **{n: (grid, _numbers(solves, n)) for n in ("cost", "lower_bound", "gap", "seconds", "nodes")},
            "turned_pipes": (grid, list(map(_turned_pipes, solves))),
            **{
                f"history_{n}": ((*grid, "event"), history[..., i])
                for i, n in enumerate(("seconds", "cost", "bound"))
            },
            "start_cost": (("network", "start"), _numbers(starts, "cost")),
            "start_made": (("network", "start"), _texts(starts, "status") != "missing"),
        },
        coords={
            "network": [network.name for network in networks],
            "method": list(methods),
            "sites": ("network", [len(network.nodes) for network in networks]),
            "suppliers": ("network", [len(network.suppliers) for network in networks]),
            "loops": ("network", list(map(_loops, networks))),
        },
    )
    data["best_cost"] = best = xr.DataArray(
        np.fmin.reduce(np.hstack([data.cost, data.start_cost]), axis=1), dims="network"
    )
    data["excess"], data["start_excess"] = (
        ((cost - best) / abs(best)).where(cost != best, 0) for cost in (data.cost, data.start_cost)
    )
    too_high = data.lower_bound > best + COST_TOLERANCE * abs(best)
    data["refuted"] = too_high | ((data.status == "infeasible") & best.notnull())
    data["solved"] = data.status.isin(["optimal", "infeasible"]) & ~data.refuted
    data["proven"] = data.solved.any("method") & best.notnull()
    for name, meaning in _MEANINGS.items():
        data[name].attrs["long_name"] = meaning
    return data


def _numbers(rows: Grid, name: str) -> Floats:
    return np.array([[row.get(name) for row in own] for own in rows], dtype=float)


def _texts(rows: Grid, name: str) -> np.ndarray:
    return np.array([[row.get(name, "") for row in own] for own in rows], dtype=str)


def _histories(rows: Grid) -> Floats:
    longest = max(len(row.get("history", ())) for own in rows for row in own)
    table = np.full((len(rows), len(rows[0]), longest, 3), np.nan)
    for network, method in np.ndindex(table.shape[:2]):
        if events := rows[network][method].get("history"):
            table[network, method, : len(events)] = np.array(events, dtype=float)
    return table


def _turned_pipes(rows: Sequence[Row]) -> list[float]:
    best = min((row for row in rows if row.get("cost") is not None), key=lambda row: row["cost"], default={})
    return [
        np.nan
        if row.get("cost") is None
        else np.not_equal(row["directions"], best["directions"]).any(axis=0).sum()
        for row in rows
    ]


def _loops(network: Network) -> int:
    graph = nx.MultiGraph([(pipe.from_node, pipe.to_node) for pipe in network.pipes if pipe.side != "return"])
    return graph.number_of_edges() - len(graph) + nx.number_connected_components(graph)
