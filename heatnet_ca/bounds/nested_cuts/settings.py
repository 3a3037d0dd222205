"""How the search spends its effort. No setting affects whether a bound is valid."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    gap_share: float = 0.6  # each node's tolerance is this share of the gap, over the number of nodes
    error_share: float = 1.0  # boxes are split if their errors exceed this share of the tolerance
    hope_share: float = 0.3  # a cut is deep enough when this share of its possible gain is left
    spare_tolerances: float = 1e9  # an LP stops once it is dearer than the best point by so many tolerances
    # The trust region of a slope: a fixed part, and a share of the slope.
    radius: float = 0.1
    growth: float = 0.3
    pressure_radius: float = 2.0
    heat_radius: float = 0.0
    drop_radius: float = 1.0
    loop_twist: float = 0.0
    step_cost: float = 0.05  # of a step to the region's edge, in tolerances
    pressure_gap: float = 5e-4  # slopes by pressure start at this relative gap
    averaging: float = 0.5  # a child's query moves so far from the drawn support to the mean of all
    loop_passes: int = 1  # further visits to a loop's nodes in each iteration
    # A cell is split if its supports are further apart than this many times the gain of its last cut.
    split_gains: float = 4.0
    penalty: float = 1.0


FOR_TREES = Settings()
FOR_LOOPS = Settings(radius=0.04, growth=0.15, split_gains=8.0)
