"""The heat-flow formulation: an exact model of a core, written so that its linear relaxation is tight."""

from heatnet_ca.bounds.lifted.formulation import Formulation
from heatnet_ca.bounds.lifted.known_ranges import KnownRanges

__all__ = ["Formulation", "KnownRanges"]
