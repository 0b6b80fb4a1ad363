"""`circtrees explore`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from circtrees.cli._shared import note

_DEFAULT = Path("circtrees-explorer.html")


def command(
    out: Annotated[Path, Option(metavar="FILE", help="Where the page goes.")] = _DEFAULT,
) -> None:
    """Write a page with sliders for the von Mises, CIPC and GCPC. It needs no network."""
    from circtrees.plots import write_explorer

    write_explorer(out)
    note(f"Wrote {out}. Open it in a browser.")
