"""Bounds under a cutoff that is too high, where a lost point would show as a bound above the optimum."""

from functools import partial

from heatnet_ca.scip.closing import close_gap
from heatnet_ca.solving.clock import Clock
from heatnet_ca.solving.lane import Lane
from heatnet_ca.solving.ledger import Ledger
from heatnet_ca.solving.proof import Proof
from heatnet_ca.solving.techniques import ALL_TECHNIQUES
from milp_bounds.adaptive import refine


def bounds_from_a_poor_point(circuit, state, seconds):
    """Each method's bound, with `state` as the only point that it ever knows."""
    ledger = Ledger(circuit, Clock())
    ledger.offer(state)
    tree = Proof(ledger, ALL_TECHNIQUES).tree
    bounds, root = {"first steps": tree.root.bound}, tree.root
    for name, method in (
        ("milp", partial(refine, lambda: root)),
        ("scip", partial(close_gap, root)),
        ("tree", tree.run),
    ):
        ledger.clock = Clock(seconds)
        method(lane := Lane(name, ledger))
        bounds[name] = lane.bound
    return bounds
