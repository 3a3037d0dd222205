"""What a solve or a simulation returns, and its files."""

from heatnet_ca.results.building import build_result
from heatnet_ca.results.result import Result
from heatnet_ca.results.saving import load_result
from heatnet_ca.results.tabulation import states_of

__all__ = ["Result", "build_result", "load_result", "states_of"]
