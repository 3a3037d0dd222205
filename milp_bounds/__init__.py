"""Proven lower bounds for problems of linear rows, binaries, products and curves of one variable."""

from milp_bounds.modelling.curves import Algebra, Band, Power, Smooth, Span
from milp_bounds.modelling.linear import Linear, total
from milp_bounds.modelling.model import Model

__all__ = ["Algebra", "Band", "Linear", "Model", "Power", "Smooth", "Span", "total"]
