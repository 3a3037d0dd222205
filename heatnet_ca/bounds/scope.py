"""What the bounding methods model. Name an array here once the reductions and relaxations allow for it."""

from heatnet_ca.model.scope import Scope

BOUNDS = Scope("the bounding methods", ("tanks.charge_excess_k",))
SET_POINTS = Scope("the set-point search", ("tanks.charge_excess_k",))
NESTED_CUTS = Scope("the method of nested cuts")


class NotApplicableError(Exception):
    """A bounding method cannot model this network. The message says why."""
