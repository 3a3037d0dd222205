"""The groups of variables whose bounds are tightened, in the order in which that pays."""

from milp_bounds.modelling.problem import DRIVERS, MAIN, SWITCHES

CIRCULATION, SOURCE_FLOWS, SOURCE_HEATS, SOURCE_TEMPERATURES = range(DRIVERS - 3, DRIVERS + 1)
FLOWS, SUPPLY_TEMPERATURES = range(MAIN - 1, MAIN + 1)
HEADS, RETURN_TEMPERATURES, DIRECTIONS = range(SWITCHES - 2, SWITCHES + 1)
