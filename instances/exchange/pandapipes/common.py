"""What reading and writing pandapipes networks share: its units, and the optional import."""

from types import ModuleType

from heatnet_ca.errors import InputError

ZERO_CELSIUS_K = 273.15
PA_PER_BAR = 1e5


def require_pandapipes() -> ModuleType:
    try:
        import pandapipes
    except ImportError:
        raise InputError("this needs pandapipes, an optional extra: pip install pandapipes") from None
    return pandapipes
