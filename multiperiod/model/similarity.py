"""Which steps are alike, so that the operating point of one is a good start for another."""

from collections.abc import Sequence

import numpy as np

from heatnet_ca.arrays import Floats, Indices
from heatnet_ca.network import Network
from heatnet_ca.network.elements import TABLES

_DIMENSIONS = 8
_TYPICAL_KELVIN = 40.0


def step_features(network: Network) -> Floats:
    """A few numbers for each step. Steps that are close in them differ little in every series.

    Each field counts alike, however many elements have a series in it.
    """
    blocks = [np.zeros((network.step_count, 1))]
    for records in ([network.settings], *(getattr(network, table) for table in TABLES)):
        for field in type(records[0]).model_fields if records else ():
            if series := [v for record in records if isinstance(v := getattr(record, field), tuple)]:
                blocks.append(_relative(field, series) / np.sqrt(len(series)))
    features = np.hstack(blocks)
    features -= features.mean(axis=0)
    sample = features[:: 1 + len(features) // 200]
    return features @ np.linalg.svd(sample, full_matrices=False).Vh[:_DIMENSIONS].T


def nearest(features: Floats, steps: Sequence[int], among: Sequence[int], count: int) -> Indices:
    """For each of `steps`, up to `count` of the steps `among`, the most similar first."""
    others = features[among]
    distances = (others**2).sum(axis=1) - 2 * features[steps] @ others.T
    count = min(count, len(among))
    closest = np.argpartition(distances, count - 1, axis=1)[:, :count]
    order = np.argsort(np.take_along_axis(distances, closest, axis=1), axis=1, kind="stable")
    return np.asarray(among)[np.take_along_axis(closest, order, axis=1)]


def _relative(field: str, series: list[tuple]) -> Floats:
    values = np.array(series).T
    if values.dtype.kind == "U":  # such as a valve's state
        return (values == values[0]).astype(float)
    if field.endswith("_c"):
        return values / _TYPICAL_KELVIN
    size = np.abs(values).mean(axis=0)
    return values / np.where(size > 0, size, 1)
