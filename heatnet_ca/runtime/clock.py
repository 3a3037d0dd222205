"""The time limit and Ctrl-C, as one thing that every loop can ask."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any


@dataclass(frozen=True)
class Clock:
    """A time limit, and whether the user has pressed Ctrl-C.

    Counts from its creation. Clocks made by `within` share the start and the interruption.
    """

    limit_s: float = math.inf
    started: float = field(default_factory=time.monotonic)
    interruption: threading.Event = field(default_factory=threading.Event)

    @property
    def elapsed_s(self) -> float:
        return time.monotonic() - self.started

    @property
    def remaining_s(self) -> float:
        return 0.0 if self.interruption.is_set() else max(0.0, self.limit_s - self.elapsed_s)

    @property
    def expired(self) -> bool:
        return self.remaining_s <= 0

    def within(self, seconds: float) -> "Clock":
        """A clock that expires `seconds` from now, or with this one if that is sooner."""
        return replace(self, limit_s=min(self.limit_s, self.elapsed_s + seconds))

    @contextmanager
    def stopped_by_ctrl_c(self) -> Iterator[None]:
        """Let the first Ctrl-C expire the clock; a second one acts as usual.

        The solvers swallow or defer KeyboardInterrupt, so a flag is the one signal that reaches them all.
        """
        if threading.current_thread() is not threading.main_thread():
            yield
            return
        usual = signal.getsignal(signal.SIGINT) or signal.SIG_DFL
        signal.signal(signal.SIGINT, _Interrupt(self.interruption, usual))
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, usual)


@dataclass(frozen=True)
class _Interrupt:
    """The handler of a first Ctrl-C. It also stops the clock of a solve that has called this one."""

    interruption: threading.Event
    usual: Any

    def __call__(self, *_: object) -> None:
        self.interruption.set()
        signal.signal(signal.SIGINT, self.usual)
        if isinstance(self.usual, _Interrupt):
            self.usual()
