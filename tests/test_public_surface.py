"""Released names and signatures must keep working. `public_surface.txt` lists them.

To add to the surface, run this file as a script and review the change: lines may be added, and a
signature may gain an optional argument, but nothing may go.
"""

import inspect
import runpy
from pathlib import Path

PINNED = Path(__file__).with_name("public_surface.txt")


def surface():
    reference = runpy.run_path(str(Path(__file__).parents[1] / "docs" / "reference.py"))
    for entries in reference["sections"]().values():
        for name, value in entries:
            yield reference["call_of"](name, value)
            if inspect.isclass(value):
                yield from (f"{name}.{member}" for member in reference["members"](value))
    for name, command in reference["commands"]().items():
        words = [word for option in command.params for word in option.opts]
        yield " ".join(["circtrees", name, *words])


def test_the_public_names_and_signatures_are_the_pinned_ones():
    assert list(surface()) == PINNED.read_text(encoding="utf-8").splitlines()


if __name__ == "__main__":
    PINNED.write_text("\n".join(surface()) + "\n", encoding="utf-8")
