"""The heat-flow formulation: an exact model of a core, written so that its linear relaxation is tight."""

from heatnet_ca.bounds.lifted.formulation import Formulation

__all__ = ["Formulation"]
