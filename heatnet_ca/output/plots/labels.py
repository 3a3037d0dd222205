"""Words in pictures."""

from heatnet_ca.results import Result

_LONGEST = 30


def short(id: str) -> str:
    return id if len(id) <= _LONGEST else id[: _LONGEST - 1] + "…"


def title(result: Result, subject: str, step: int | None = None) -> str:
    network, when = result.network, ""
    if step is not None and network.step_count > 1:
        axis = network.time_axis
        when = f", step {step}" + (f" ({axis.starts()[step]:%Y-%m-%d %H:%M})" if axis else "")
    return f"{short(network.name)}: {subject}{when}" if network.name else subject + when
