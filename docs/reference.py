"""The public surface, read from the package: for the reference page and the test that pins it."""

import dataclasses
import functools
import html
import inspect
from collections.abc import Iterator
from typing import Any

import typer

import circtrees as ct
from circtrees.cli._app import build_app

Entry = tuple[str, Any]


def sections() -> dict[str, list[Entry]]:
    """Every public function and class, by heading."""
    found = {}
    for prefix, module in (("ct", ct), ("ct.families", ct.families), ("ct.bayes", ct.bayes)):
        entries = [(f"{prefix}.{name}", getattr(module, name)) for name in sorted(module.__all__)]
        found[prefix] = [(name, value) for name, value in entries if not inspect.ismodule(value)]
    found["Results"] = [(name, getattr(ct.results, name)) for name in sorted(ct.results.__all__)]
    return found


def signature(function: Any) -> str:
    """The arguments and their defaults, without the annotations."""
    found = inspect.signature(function)
    bare = [p.replace(annotation=p.empty) for p in found.parameters.values()]
    kept = [p for p in bare if p.name not in ("self", "cls")]
    return str(found.replace(parameters=kept, return_annotation=found.empty))


def call_of(name: str, value: Any) -> str:
    """How a user calls it. Results, exceptions and PyMC's distributions have no call of ours."""
    made_by_users = name.startswith("ct.") and not name.startswith("ct.bayes.")
    if inspect.isclass(value) and (issubclass(value, Exception) or not made_by_users):
        return name
    return name + signature(value)


def members(cls: type) -> dict[str, str]:
    """The public attributes and methods that this package gives a class, with their docstrings."""
    found = {}
    if dataclasses.is_dataclass(cls):
        found = {field.name: "" for field in dataclasses.fields(cls) if field.name[0] != "_"}
    for name in dir(cls):
        owner = next(base for base in cls.__mro__ if name in vars(base))
        value = getattr(cls, name, None)
        if name[0] == "_" or not owner.__module__.startswith("circtrees."):
            continue
        if isinstance(value, property | functools.cached_property):
            found[name] = inspect.getdoc(value) or ""
        elif inspect.isroutine(value) and value.__module__.startswith("circtrees."):
            if hasattr(cls, "rv_op") and name != "dist":  # PyMC calls the others.
                continue
            found[name + signature(value)] = inspect.getdoc(value) or ""
    return dict(sorted(found.items()))


def commands() -> dict[str, Any]:
    return typer.main.get_command(build_app()).commands


def _docstring(text: str) -> str:
    return f"<pre style='white-space: pre-wrap'>{html.escape(text)}</pre>\n" if text else ""


def _page() -> Iterator[str]:
    for heading, entries in sections().items():
        yield f"## {heading}\n"
        for name, value in entries:
            yield f"### {name}\n"
            if call_of(name, value) != name:
                yield f"`{call_of(name, value)}`\n"
            yield _docstring(inspect.getdoc(value) or "")
            for member, text in members(value).items() if inspect.isclass(value) else ():
                first, _, rest = text.partition("\n\n")
                yield f"**`{member}`** {html.escape(first)}\n\n{_docstring(rest)}"
    yield "## Command line\n"
    for name, command in commands().items():
        yield f"### circtrees {name}\n"
        context = command.context_class(command, info_name=f"circtrees {name}")
        yield _docstring(command.get_help(context))


def on_page_markdown(markdown: str, **_: Any) -> str:
    """The mkdocs hook: fill in the reference page."""
    before, marker, _after = markdown.partition("<!-- generated -->")
    return before + "\n".join(_page()) if marker else markdown
