"""The core as a tree of nodes, and the equations of each node."""
