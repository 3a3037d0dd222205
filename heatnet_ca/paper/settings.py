"""The paper's methods, and the nine settings of its table."""

from heatnet_ca.errors import InputError, quoted, suggest

_COMBINED = ("Cycle", "SupRet", "MixSimpl", "HydrHeur", "LPHeur")
_METHODS = {
    "Base": (),
    **{method: (method,) for method in _COMBINED},
    "Combined": _COMBINED,
    "BranchTree": (*_COMBINED, "BranchTree"),
    "BranchAll": (*_COMBINED, "BranchAll"),
}
SETTINGS = tuple(_METHODS)


def methods_of(setting: str) -> frozenset[str]:
    """Names joined by "+" add up, and one after "-" takes that method away: "BranchAll-LPHeur"."""
    methods: set[str] = set()
    for term in setting.replace("-", "+-").split("+"):
        name = term.strip().removeprefix("-")
        if name not in _METHODS:
            remedy = suggest(name, SETTINGS, f"choose from {', '.join(SETTINGS)}")
            raise InputError(f"setting {quoted(name)} is unknown: {remedy}")
        if name == term.strip():
            methods.update(_METHODS[name])
        else:
            methods.difference_update(_COMBINED if name == "Combined" else [name])
    return frozenset(methods)
