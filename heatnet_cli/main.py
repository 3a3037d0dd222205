"""The entry point: the list of commands, and what all of them do about errors."""

import logging
import sys
from typing import Annotated

import typer

from heatnet_ca.errors import InputError
from heatnet_cli import (
    check,
    compare,
    convert,
    generate,
    gis,
    pictures,
    simulate,
    solve,
    study,
    tables,
    template,
)
from heatnet_cli.common import BAD_INPUT, print_message

# Each command imports the library inside its function, which keeps `--help` quick.
app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(solve.solve)
app.command()(simulate.simulate)
app.command()(compare.compare)
app.command("set-points")(tables.set_points)
app.command()(tables.limits)
app.command()(template.template)
app.command()(check.check)
app.command()(convert.convert)
app.command()(gis.gis)
app.command()(pictures.plot)
app.command()(pictures.report)
app.command()(generate.generate)
app.command()(study.study)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"heatnet {version('heatnet-ca')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Find the cheapest way to run a district heating network, and prove how close to optimal it is."""


class _MessageHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        print_message(f"{record.levelname.lower()}: {record.getMessage()}")


def main(arguments: list[str] | None = None) -> None:
    """Run a command, and exit with its code."""
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")  # an id need not fit the terminal's encoding
    handler = _MessageHandler(logging.WARNING)
    logging.getLogger().addHandler(handler)
    try:
        app(arguments, prog_name="heatnet")
    except InputError as error:
        print_message(f"error: {error}")
        sys.exit(BAD_INPUT)
    finally:
        logging.getLogger().removeHandler(handler)
