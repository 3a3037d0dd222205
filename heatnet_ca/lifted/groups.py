"""The groups of variables whose bounds are tightened, in the order in which that pays."""

from milp_bounds.problem import DRIVERS, SWITCHES

CIRCULATION, SOURCE_FLOWS, SOURCE_HEATS, SOURCE_TEMPERATURES = range(DRIVERS - 3, DRIVERS + 1)
FLOWS, SUPPLY_TEMPERATURES, HEADS, RETURN_TEMPERATURES, THROUGHPUTS = range(DRIVERS + 1, DRIVERS + 6)
DIRECTIONS = SWITCHES
