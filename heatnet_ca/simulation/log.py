"""The failures and the broken limits of a simulation's steps, gathered into one note each."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from heatnet_ca.model.circuit import Circuit
from heatnet_ca.model.limits import Condition
from heatnet_ca.model.verify import RELATIVE_TOLERANCE, describe, tolerances_of
from heatnet_ca.simulation.causes import Cause

_SHOWN_STEPS = 8


class Log:
    """Collects the failures and the broken limits of a simulation's steps."""

    def __init__(self, step_count: int) -> None:
        self.step_count = step_count
        self._failures: dict[str, tuple[str, list[int]]] = {}
        # By kind of element, limit and index: the largest overshoot with its note, and the count of steps.
        self._worst: dict[tuple[str, str, int], tuple[float, str]] = {}
        self._counts: Counter[tuple[str, str, int]] = Counter()

    def add_failure(self, step: int, cause: Cause) -> None:
        self._failures.setdefault(cause.reason, (cause.text, []))[1].append(step)

    def add_breaches(self, step: int, circuit: Circuit, condition: Condition) -> None:
        if not np.any((overshoot := condition.overshoot) > 0):
            return
        tolerance = tolerances_of(circuit)[condition.unit] + RELATIVE_TOLERANCE * np.abs(condition.target)
        for index in np.flatnonzero(overshoot > tolerance).tolist():
            key = (condition.kind, condition.name, index)
            self._counts[key] += 1
            if key not in self._worst or overshoot[index] > self._worst[key][0]:
                self._worst[key] = (overshoot[index], self._when(step) + describe(circuit, condition, index))

    def notes(self) -> Iterator[str]:
        for text, (first, *later) in self._failures.values():
            more = f" and {len(later) - _SHOWN_STEPS} more" * (len(later) > _SHOWN_STEPS)
            also = f" Likewise in step {', '.join(map(str, later[:_SHOWN_STEPS]))}{more}." if later else ""
            yield f"{self._when(first)}No steady state was found. {text}{also}"
        for key, (_, note) in self._worst.items():
            yield note + f", the worst of {self._counts[key]} steps" * (self._counts[key] > 1)

    def _when(self, step: int) -> str:
        return f"step {step}: " if self.step_count > 1 else ""
