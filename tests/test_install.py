"""What importing the package loads, and how compiled code is cached."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import circtrees as ct


def run(code, **options):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, **options)


HELP = """
from circtrees.cli import main
try:
    main(["--help"])
except SystemExit:
    pass
"""
TABLE = str(Path(__file__).parent / "reference" / "three_groups.csv")
PATIENT = "from circtrees import _jit; _jit._PATIENCE = 1e9"  # However slow the machine is.
COMMAND = PATIENT + HELP.replace('"--help"', f"'tree', {TABLE!r}, 'y ~ x1 + x2'")
GROW = "import circtrees as ct; ct.fit_tree('y ~ .', ct.simulate_tree(100, random_state=0))"


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        ("import circtrees", {"pymc", "numba", "numpy", "pandas"}),
        (HELP, {"pymc", "numba", "pandas", "matplotlib"}),
        (GROW, {"pymc", "pytensor", "arviz", "matplotlib", "dask"}),
        (COMMAND, {"numba", "sklearn", "scipy.stats", "matplotlib"}),
    ],
    ids=["import", "help", "tree", "command"],
)
def test_heavy_libraries_load_only_when_needed(code, unwanted):
    done = run(f"{code}\nimport sys; print(*sys.modules)", check=True)
    assert "circtrees" in done.stdout.split()
    assert not unwanted & set(done.stdout.split())


KERNEL = "from circtrees.tree.growth._pvalues import adjust; print(adjust(-1.0, 1))"


@pytest.mark.slow
def test_the_first_run_says_that_it_compiles_and_later_runs_do_not(tmp_path):
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (run(KERNEL, env=environment, check=True) for _ in range(2))
    assert "compiling" in first.stderr
    assert (first.stdout, "") == (second.stdout, second.stderr)


def test_compiled_code_runs_where_no_cache_can_be_written():
    read_only = (
        "import tempfile\n"
        "def refuse(*args, **options): raise PermissionError('read-only')\n"
        "tempfile.TemporaryFile = refuse\n"
    )
    done = run(read_only + KERNEL, check=True)
    assert "compiling" in done.stderr
    assert float(done.stdout) == pytest.approx(-1)


def test_a_model_is_saved_though_the_reader_of_the_output_has_left(tmp_path):
    gone, pipe = os.pipe()
    os.close(gone)
    command = [sys.executable, "-u", "-m", "circtrees", "tree", TABLE, "y ~ x1", "--save", "t.json"]
    subprocess.run(command, stdout=pipe, stderr=pipe, cwd=tmp_path)
    os.close(pipe)
    assert ct.load(tmp_path / "t.json").n == 1000
