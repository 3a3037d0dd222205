"""What stands in the way of an operating point, what holds one back, and what lets the cost run away."""

from heatnet_ca.diagnosis.binding import BindingLimit, binding_limits, head_setters
from heatnet_ca.diagnosis.failure import explain_failure
from heatnet_ca.diagnosis.prices import price_limits
from heatnet_ca.diagnosis.unbounded import missing_limits, require_bounded

__all__ = [
    "BindingLimit",
    "binding_limits",
    "explain_failure",
    "head_setters",
    "missing_limits",
    "price_limits",
    "require_bounded",
]
