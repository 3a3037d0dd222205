"""What reading and writing pandapipes networks share: its units, and the optional import."""

from types import ModuleType

from heatnet_ca.errors import InputError

ZERO_CELSIUS_K = 273.15
PA_PER_BAR = 1e5
PIPEFLOW_OPTIONS = {
    "mode": "bidirectional",
    "alpha": 0.5,  # undamped, its Newton method diverges on real meshed networks
    "max_iter_bidirect": 200,
    "max_iter_colebrook": 100,
    "use_numba": False,  # compiling takes far longer than one pipeflow
}


def require_pandapipes() -> ModuleType:
    try:
        import pandapipes
    except ImportError:
        raise InputError("this needs pandapipes, an optional extra: pip install pandapipes") from None
    return pandapipes
