"""The private names of PyMC that `bayes/_private.py` leans on exist, and no other file uses any.

This is not in `tests/bayes`, whose fixtures cannot be imported once one of them has gone.
"""

import ast
import importlib
import inspect
import re
from pathlib import Path

import pymc as pm
import pytest

import circtrees as ct

ROOT = Path(ct.__file__).parent
HOME = ROOT / "bayes" / "_private.py"
LIBRARIES = ("pymc", "pytensor", "arviz", "nutpie")
GENERIC_FUNCTIONS = {
    "pymc.distributions.distribution._support_point": ["op", "rv"],
    "pymc.distributions.transforms._default_transform": ["op", "rv"],
    "pymc.distributions.truncated._truncated": ["op", "lower", "upper", "size"],
    "pymc.logprob.abstract._icdf": ["op", "value"],
    "pymc.logprob.abstract._logcdf": ["op", "value"],
    "pymc.logprob.abstract._logprob": ["op", "values"],
}
ADVICE = f"in PyMC {pm.__version__}. Mend circtrees/bayes/_private.py."


def private_names(source):
    """The dotted names with a private part that some code takes from the libraries."""
    nodes, imported = list(ast.walk(ast.parse(source))), {}
    for node in nodes:
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            imported |= {alias.asname or alias.name: prefix + alias.name for alias in node.names}
    names = set(imported.values())
    for node in nodes:
        if isinstance(node, ast.Attribute):
            first, _, rest = ast.unparse(node).partition(".")
            names.add(f"{imported.get(first)}.{rest}")
    return {n for n in names if n.startswith(LIBRARIES) and re.search(r"\._[^_]", n)}


@pytest.mark.parametrize("path", GENERIC_FUNCTIONS)
def test_a_generic_function_is_still_there_with_its_arguments(path):
    module, _, name = path.rpartition(".")
    function = getattr(importlib.import_module(module), name, None)
    assert hasattr(function, "register"), f"{path} is no longer a generic function {ADVICE}"
    found, expected = list(inspect.signature(function).parameters), GENERIC_FUNCTIONS[path]
    assert found[: len(expected)] == expected, f"{path} takes other arguments {ADVICE}"


def test_pymc_still_prints_our_titles():
    with pm.Model() as model:
        ct.bayes.GCPC("x")
    assert "x ~ GCPC(" in model.str_repr(), f"_print_name is no longer read {ADVICE}"


def test_censoring_still_goes_through_the_method_that_we_wrap():
    dist = ct.bayes.VonMises.dist()
    inner = pm.Censored.dist(dist, 2, 4).owner.inputs[0]
    assert type(inner.owner.op).__name__ == "TurnRV", f"Censored.rv_op is not called {ADVICE}"


def test_those_are_all_the_private_names_and_one_file_has_them():
    sources = {path: path.read_text("utf-8") for path in ROOT.rglob("*.py")}
    found = {path: names for path, text in sources.items() if (names := private_names(text))}
    assert found == {HOME: set(GENERIC_FUNCTIONS)}
    assert [path for path, text in sources.items() if "_print_name" in text] == [HOME]


def test_a_private_name_is_found_however_it_is_reached():
    source = "import pymc as pm\nfrom pytensor._a import b\nfrom pymc import _c\npm.d._e, pm.__f__"
    assert private_names(source) == {"pytensor._a.b", "pymc._c", "pymc.d._e"}
