"""The `pultra` command."""

import importlib
import io
import pkgutil
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from plant_model.errors import InputError
from pultra import commands


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"pultra {version('pultra')}")
        raise typer.Exit


def _options(
    _version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    """Schedule a pultrusion plant from what its lines are doing right now."""


def build_app() -> typer.Typer:
    app = typer.Typer(
        callback=_options, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
    )
    for module in pkgutil.iter_modules(commands.__path__):
        command = getattr(importlib.import_module(f"{commands.__name__}.{module.name}"), module.name)
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=module.name)
        else:
            app.command(module.name)(command)
    return app


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors in ("strict", "surrogateescape"):
        sys.stdout.reconfigure(errors="backslashreplace")  # The locale may lack a letter of a user's text.
    try:
        build_app()(prog_name="pultra")
    except InputError as error:
        print(f"pultra: {error}", file=sys.stderr)
        sys.exit(2)
