"""SCIP: how it is set up and run, and the stage in which it closes the gap."""
