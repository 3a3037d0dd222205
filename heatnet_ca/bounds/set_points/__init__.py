"""Bound the cost by a search over the plants' set-points. docs/set-points.md gives the method."""
