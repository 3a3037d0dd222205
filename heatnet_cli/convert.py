"""`heatnet convert`."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from heatnet_ca.errors import InputError, blamed_on, quoted
from heatnet_cli.common import require_other_file

Assignments = Annotated[
    list[str] | None,
    Option("--set", metavar="[TABLE.|ID.]FIELD=VALUE", help="Give what the source lacks. May be repeated."),
]


def convert(
    source: Annotated[
        Path, Argument(help="A network or result of ours, a pandapipes .json, or a DHNx or OpenDHN folder.")
    ],
    out: Annotated[
        Path, Argument(help="A .json file, an .xlsx workbook or a folder; for a result also .nc or .geojson.")
    ],
    to: Annotated[Literal["heatnet", "pandapipes"], Option(help="The tool to write for.")] = "heatnet",
    assignments: Assignments = None,
    freeze_friction: Annotated[
        bool, Option("--freeze-friction", help="Give the pipes Colebrook's factors at the set-points.")
    ] = False,
    step: Annotated[int, Option(min=0, help="The step to write for pandapipes.")] = 0,
) -> None:
    """Convert a network or a result between formats, and say what had to be assumed."""
    import heatnet_ca
    from instances.exchange.formats import read_any
    from instances.exchange.pandapipes.writing import save_pandapipes

    require_other_file(out, source)
    found = read_any(source, values_of(assignments))
    with blamed_on(source):
        if freeze_friction:
            if not isinstance(found, heatnet_ca.Network):
                raise InputError("is a result: --freeze-friction needs a network")
            found = heatnet_ca.freeze_friction(found)
        if to == "pandapipes":
            save_pandapipes(found, out, step)
        else:
            found.save(out)
    print(f"{out}: {found}")


def values_of(assignments: list[str] | None) -> dict[str, str | None]:
    return dict(map(_assignment, assignments or ()))


def _assignment(text: str) -> tuple[str, str | None]:
    """The schema turns the text into a number. An empty value sets a field back to its default."""
    key, equals, value = text.rpartition("=")
    if not equals:
        raise InputError(f"--set {quoted(text)} has no value: write FIELD=VALUE, such as max_temp_c=95")
    return key.strip(), value.strip() or None
