"""The `circtrees` command. It parses, calls the library and prints."""

from circtrees.cli._app import main

__all__ = ["main"]
