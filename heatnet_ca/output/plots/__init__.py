"""Pictures of a result."""

from heatnet_ca.output.plots.drawing import KINDS, draw, draw_network, save_picture

__all__ = ["KINDS", "draw", "draw_network", "save_picture"]
