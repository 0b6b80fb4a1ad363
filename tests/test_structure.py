"""The rules of the package's structure that import-linter does not hold."""

import ast
import graphlib
from collections import defaultdict
from pathlib import Path

import circtrees as ct

ROOT = Path(ct.__file__).parent
FILES = {
    ".".join(("circtrees", *path.relative_to(ROOT).with_suffix("").parts)): ast.parse(
        path.read_text("utf-8")
    )
    for path in ROOT.rglob("*.py")
}
LAYERS = {path.name for path in ROOT.iterdir() if (path / "__init__.py").exists()}


def imports(tree):
    """Every module of the package that a file imports, in functions and for annotations too."""
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("circtrees"):
            inner = [f"{node.module}.{alias.name}" for alias in node.names]
            yield from (name if name in FILES else node.module for name in inner)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if alias.name.startswith("circtrees."))


def test_no_files_import_each_other_in_a_circle():
    graph = {name: set(imports(tree)) for name, tree in FILES.items()}
    assert set(graphlib.TopologicalSorter(graph).static_order()) >= set(FILES)


def test_a_layer_is_imported_only_through_its_list_and_never_by_itself():
    def wrong(importer, imported):
        layer, *inside = imported.split(".")[1:] or [""]
        return layer in LAYERS and bool(inside) != (layer == importer.split(".")[1])

    found = [
        (name, other)
        for name, tree in FILES.items()
        for other in imports(tree)
        if wrong(name, other)
    ]
    assert found == []


def test_no_class_name_means_two_things():
    homes = defaultdict(list)
    for name, tree in FILES.items():
        for node in tree.body:
            if isinstance(node, ast.ClassDef):
                homes[node.name].append(name)
    # A family and its PyMC distribution are one thing, under one released name.
    assert {name for name, files in homes.items() if len(files) > 1} <= set(ct.families.__all__)
