"""Pictures of a result."""

from heatnet_ca.output.plots.drawing import KINDS, draw, kinds_for, save_picture

__all__ = ["KINDS", "draw", "kinds_for", "save_picture"]
