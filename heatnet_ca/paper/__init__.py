"""The algorithm of Pfetsch, Rehlich, Steinke and Ulbrich (2025) on SCIP, as a baseline."""

from heatnet_ca.paper.settings import SETTINGS, methods_of

__all__ = ["SETTINGS", "methods_of"]
