"""Good operating points from IPOPT, with a search over flow directions and units on or off."""

from heatnet_ca.local.search import LocalSearch, single_start

__all__ = ["LocalSearch", "single_start"]
