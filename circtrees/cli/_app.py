"""Assemble the commands, and turn errors and warnings into plain messages."""

import importlib
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated, Any

import typer

import circtrees
from circtrees.errors import InputError, on_command_line

# Each is the function `command` of the module of that name. Those modules import the library
# inside their functions, which keeps `--help` quick.
_COMMANDS = (
    "demo",
    "describe",
    "tree",
    "forest",
    "regress",
    "robust",
    "fit",
    "mixture",
    "density",
    "predict",
    "explore",
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"circtrees {circtrees.__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Trees, forests, regression and densities for angles: directions, headings, times of day."""


def build_app() -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_root)
    for name in _COMMANDS:
        app.command(name)(importlib.import_module(f"circtrees.cli._{name}").command)
    return app


def _show_warning(message: Warning | str, *_where: Any, **_more: Any) -> None:
    print(f"warning: {message}", file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run one command and exit: with 0, or with 2 for bad input."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    token = on_command_line.set(True)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", circtrees.CirctreesWarning)
            warnings.showwarning = _show_warning
            build_app()(args=arguments, prog_name="circtrees")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    finally:
        on_command_line.reset(token)
