"""How the search spends its effort. No setting affects whether a bound is valid."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    gap_share: float = 0.6  # each node's tolerance is this share of the gap, over the number of nodes
    hope_share: float = 0.3  # a cut is deep enough when this share of its possible gain is left
    # The trust region of a slope: a fixed part, and a share of the slope.
    radius: float = 0.1
    growth: float = 0.3
    pressure_radius: float = 2.0
    drop_radius: float = 1.0
    step_cost: float = 0.03  # of a step to the region's edge, in tolerances
    pressure_gap: float = 5e-4  # slopes by pressure start at this relative gap, or sooner if friction is dear
    averaging: float = 0.5  # a child's query moves so far from the drawn support to the mean of all
    # A cell is split if its supports are further apart than this many times the gain of its last cut.
    split_gains: float = 4.0


FOR_TREES = Settings()
FOR_LOOPS = Settings(gap_share=0.35, hope_share=0.2, radius=0.03, growth=0.1, split_gains=16.0)
