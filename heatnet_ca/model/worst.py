"""The worst place of a fault, and how widespread the fault is."""

from dataclasses import dataclass

import numpy as np

from heatnet_ca.arrays import Floats


@dataclass(frozen=True)
class Worst:
    step: int
    index: int
    faulty_places: int
    faulty_steps: int
    step_count: int

    @property
    def at(self) -> tuple[int, int]:
        return self.step, self.index

    @property
    def when(self) -> str:
        """What a note begins with."""
        return f"step {self.step}: " if self.step_count > 1 else ""

    def others(self, noun: str) -> str:
        counts = ((self.faulty_places, noun), (self.faulty_steps, "step"))
        several = [f"{count} {name}s" for count, name in counts if count > 1]
        return f" (the worst of {' and '.join(several)})" if several else ""


def worst_of(overshoot: Floats) -> Worst | None:
    """The largest entry of a table by step and place, if any is above zero."""
    faulty = overshoot > 0
    if not faulty.any():
        return None
    step, index = divmod(int(np.where(faulty, overshoot, 0).argmax()), overshoot.shape[1])
    return Worst(step, index, int(faulty.any(axis=0).sum()), int(faulty.any(axis=1).sum()), len(overshoot))
