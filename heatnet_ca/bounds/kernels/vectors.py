"""Loops over vectors that allocate nothing."""

from heatnet_ca.arrays import Floats
from heatnet_ca.bounds.kernels.jit import kernel, summing_kernel


@kernel
def clear(values: Floats) -> None:
    for index in range(len(values)):
        values[index] = 0.0


@summing_kernel
def add_row(target: Floats, row: Floats, factor: float) -> None:
    for index in range(len(row)):
        target[index] += factor * row[index]


@summing_kernel
def dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for index in range(len(first)):
        total += first[index] * second[index]
    return total


@kernel
def copy(target: Floats, values: Floats) -> None:
    for index in range(len(values)):
        target[index] = values[index]
