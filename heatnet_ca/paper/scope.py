"""What the paper's model and its two stages allow for."""

from heatnet_ca.model.scope import Scope

PAPER = Scope("the paper's methods", ("tanks.charge_excess_k",))
