"""One time step as arrays, its physics in CasADi, and the check of an operating point."""
