"""Lay a core out as tables, and give the box that holds all its operating points up to a cost."""

from heatnet_ca.bounds.set_points.layout.assembly import Layout, lay_out

__all__ = ["Layout", "lay_out"]
