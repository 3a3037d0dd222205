"""The few operations on vectors that numpy and CasADi spell differently.

With them one formula builds a CasADi expression from symbols, and gives numbers at numpy's speed.
"""

from typing import Any

import casadi as ca
import numpy as np

from heatnet_ca.arrays import Indices

Vector = Any  # a numpy array, a number, or a CasADi column
_SYMBOLIC = frozenset({ca.SX, ca.MX, ca.DM})


def is_symbolic(*vectors: Vector) -> bool:
    return not _SYMBOLIC.isdisjoint(map(type, vectors))


def exp(vector: Vector) -> Vector:
    return ca.exp(vector) if is_symbolic(vector) else np.exp(vector)


def log10(vector: Vector) -> Vector:
    return ca.log10(vector) if is_symbolic(vector) else np.log10(vector)


def sqrt(vector: Vector) -> Vector:
    return ca.sqrt(vector) if is_symbolic(vector) else np.sqrt(vector)


def absolute(vector: Vector) -> Vector:
    return ca.fabs(vector) if is_symbolic(vector) else np.abs(vector)


def maximum(first: Vector, second: Vector) -> Vector:
    return ca.fmax(first, second) if is_symbolic(first, second) else np.maximum(first, second)


def minimum(first: Vector, second: Vector) -> Vector:
    return ca.fmin(first, second) if is_symbolic(first, second) else np.minimum(first, second)


def where(condition: Vector, then: Vector, otherwise: Vector) -> Vector:
    if is_symbolic(condition, then, otherwise):
        return ca.if_else(condition, then, otherwise)
    return np.where(condition, then, otherwise)


def total(vector: Vector) -> Vector:
    return ca.sum1(vector) if is_symbolic(vector) else np.sum(vector)


def join(*vectors: Vector) -> Vector:
    return ca.vertcat(*vectors) if is_symbolic(*vectors) else np.concatenate(vectors)


def take(vector: Vector, indices: Indices) -> Vector:
    """`vector[indices]`, as a column even where CasADi would make it a row."""
    return vector[indices.tolist(), 0] if is_symbolic(vector) else vector[indices]


def sum_at(indices: Indices, vector: Vector, size: int) -> Vector:
    """For each of `size` places, the sum of the entries of `vector` whose index names it."""
    if not is_symbolic(vector):
        return np.bincount(indices, vector, size).astype(float)
    pattern = ca.Sparsity(size, len(indices), list(range(len(indices) + 1)), indices.tolist())
    return ca.densify(ca.mtimes(ca.DM(pattern, 1.0), vector))
