"""The state that a network's set-points give."""

from heatnet_ca.simulation.api import freeze_friction, simulate

__all__ = ["freeze_friction", "simulate"]
