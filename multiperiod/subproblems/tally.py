"""How far a pass over the steps has come, and how long it will take."""

from dataclasses import dataclass, field

from heatnet_ca.runtime.clock import Clock


@dataclass
class Tally:
    """The pace is counted from the first answer on, which also pays for starting workers and solvers."""

    total: int
    clock: Clock
    done: int = 0
    _first: tuple[int, float] | None = field(default=None, init=False)
    _last_s: float = field(default=0.0, init=False)

    def count_solved(self) -> None:
        self.done, self._last_s = self.done + 1, self.clock.elapsed_s
        self._first = self._first or (self.done, self._last_s)

    def pass_over(self, count: int) -> None:
        """These steps needed no solve, so they say nothing about the pace."""
        self.done += count
        self._first = self._first and (self._first[0] + count, self._first[1])

    @property
    def left_s(self) -> float | None:
        if self._first is None or self.done == self._first[0]:
            return None
        return (self.total - self.done) * (self._last_s - self._first[1]) / (self.done - self._first[0])

    def __str__(self) -> str:
        left = f", about {in_words(self.left_s)} left" if self.left_s and self.left_s >= 1 else ""
        return f"step {self.done} of {self.total}{left}"


def in_words(seconds: float) -> str:
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
