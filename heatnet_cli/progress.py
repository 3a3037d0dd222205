"""Live progress of a solve: the best cost, the bound and the gap."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from heatnet_ca.runtime.outcome import COMPILING, Progress
from heatnet_cli.common import print_message

_LOG_INTERVAL_S = 2


@contextmanager
def shown_progress(quiet: bool) -> Iterator[Callable[[Progress], None] | None]:
    """One line that updates itself on a terminal; elsewhere, a line every few seconds."""
    if quiet:
        yield None
    elif sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import Progress as Display
        from rich.progress import SpinnerColumn, TextColumn, TimeElapsedColumn

        columns = SpinnerColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
        with Display(*columns, console=Console(stderr=True), transient=True, refresh_per_second=4) as display:
            task = display.add_task("starting", total=None)
            yield lambda now: display.update(task, description=_describe(now))
    else:
        printed_s = -math.inf

        def log(now: Progress) -> None:
            nonlocal printed_s
            if now.seconds >= printed_s + _LOG_INTERVAL_S or now.stage == COMPILING:
                printed_s = now.seconds
                print_message(f"{now.seconds:6.1f} s  {_describe(now)}")

        yield log


def _describe(now: Progress) -> str:
    figures = (("cost", now.cost, ".7g"), ("bound", now.lower_bound, ".7g"), ("gap", now.gap, ".3%"))
    known = (f"{name} {value:{form}}" for name, value, form in figures if value is not None)
    return "  ".join([now.stage, *known])
