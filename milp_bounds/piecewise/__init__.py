"""The piecewise-linear relaxation, solved as a MILP."""
