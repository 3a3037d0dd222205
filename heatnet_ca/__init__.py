"""Find the cheapest way to run a district heating network, and prove how close to optimal it is."""

import importlib
import logging
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from heatnet_ca.api import bound, solve
    from heatnet_ca.errors import InputError
    from heatnet_ca.files.networks import load
    from heatnet_ca.model.symbolic import symbolic_model
    from heatnet_ca.network import Consumer, Network, Node, Pipe, Settings, Storage, Supplier
    from heatnet_ca.output.comparison import compare
    from heatnet_ca.results import Result, load_result
    from heatnet_ca.simulation import freeze_friction, simulate

__all__ = [
    "Consumer",
    "InputError",
    "Network",
    "Node",
    "Pipe",
    "Result",
    "Settings",
    "Storage",
    "Supplier",
    "bound",
    "compare",
    "freeze_friction",
    "load",
    "load_result",
    "simulate",
    "solve",
    "symbolic_model",
]

# A name's module is imported on first use, so that `heatnet --help` loads no solver.
_NAMES_BY_MODULE = {
    "errors": ("InputError",),
    "files.networks": ("load",),
    "model.symbolic": ("symbolic_model",),
    "network": ("Consumer", "Network", "Node", "Pipe", "Settings", "Storage", "Supplier"),
    "results": ("Result", "load_result"),
    "simulation": ("freeze_friction", "simulate"),
    "output.comparison": ("compare",),
    "api": ("bound", "solve"),
}

logging.getLogger(__name__).addHandler(logging.NullHandler())


def __getattr__(name: str) -> Any:
    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
