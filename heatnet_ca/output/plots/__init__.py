"""Pictures of a result."""

from heatnet_ca.output.plots.drawing import KINDS, draw, save_picture

__all__ = ["KINDS", "draw", "save_picture"]
