"""A measure of the solvers' work that is computed from counts, and so is the same on every machine.

The factors are fitted so that a unit takes about a microsecond of a current processor, whichever solver
runs. They decide only how methods share a core, and never what a bound is.
"""

from typing import Protocol

SECOND = 1e6


class Budget(Protocol):
    """The time that a method may still use, and the account of its work."""

    @property
    def remaining_s(self) -> float: ...

    def spend(self, work: float) -> None:
        """Report work that is done. This may block while another method has the turn."""


def of_lp(pivots: int, interior_point_iterations: int, rows: int, *, first: bool) -> float:
    """The `first` solve of an LP also pays for propagating its ranges and building it."""
    building = 2000 + 6 * rows if first else 0
    return building + rows * (0.045 * pivots + 3 * interior_point_iterations)


def of_milp_callback(rows: int, *, at_root: bool) -> float:
    """HiGHS shows no pivots during a MILP. It calls back after each round of cuts, and then at each node."""
    return 0.005 * rows**2 if at_root else 1.5 * rows


def of_scip(pivots: int, nodes: int, rows: int) -> float:
    return pivots * (30 + 0.03 * rows) + nodes * 0.3 * rows
