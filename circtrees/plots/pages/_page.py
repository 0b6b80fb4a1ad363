"""Put a page together from its parts, as one file that needs no server and no network."""

import base64
import hashlib
import html
import json
import os
from importlib.resources import files
from typing import Any

from circtrees._files import atomic


def _part(name: str) -> str:
    return (files(__package__) / name).read_text(encoding="utf-8")


def write_page(
    path: str | os.PathLike[str], title: str, body: str, scripts: list[str], data: Any = None
) -> None:
    """Write the page whose body and scripts are the named files.

    Users' text reaches a page only through `data`, and its scripts show that only as text.
    """
    script = '"use strict";\n' + "\n".join(_part(name) for name in scripts)
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = f"default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
    payload = json.dumps(data, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")
    page = f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<title>{html.escape(title)}</title>
<style>
{_part("page.css")}</style>
</head>
<body>
{_part(body)}<noscript>This page needs JavaScript.</noscript>
<script type="application/json" id="data">{payload}</script>
<script>{script}</script>
</body>
</html>
"""
    with atomic(path) as scratch:
        scratch.write_text(page, encoding="utf-8", errors="replace", newline="\n")


def write_explorer(path: str | os.PathLike[str]) -> None:
    """Sliders for the von Mises, CIPC and GCPC."""
    scripts = ["draw.js", "families.js", "explorer.js"]
    write_page(path, "Distributions on the circle", "explorer.html", scripts)
