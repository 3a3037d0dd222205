"""Many time steps, tied together by storages."""

from multiperiod.api import solve
from multiperiod.strategies.assumptions import Assumption, two_stage_assumptions

__all__ = ["Assumption", "solve", "two_stage_assumptions"]
