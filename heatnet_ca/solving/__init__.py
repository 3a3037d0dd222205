"""The path of one time step through the solvers."""
