import _thread
import signal
import threading

import numba
import numpy as np
import pytest

import circtrees as ct
from circtrees import _jit
from circtrees._jit import interpreted_if_quick, interruptibly
from circtrees._numba import _Announcer
from circtrees.tree.growth._pvalues import adjust


def test_ctrl_c_is_heard_while_the_work_goes_on(request):
    # A shell starts its background jobs with the signal ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    released, finished = threading.Event(), threading.Event()

    def work():
        _thread.interrupt_main()
        released.wait(60)
        finished.set()

    with pytest.raises(KeyboardInterrupt):
        interruptibly(work)
    assert not finished.is_set()
    released.set()


def test_the_works_value_or_error_comes_back():
    assert interruptibly(lambda: 3) == 3
    with pytest.raises(ZeroDivisionError):
        interruptibly(lambda: 1 / 0)


def test_other_libraries_compile_undisturbed_and_unannounced(capsys):
    def generated(x):
        return x + 1

    generated.__module__ = None
    with numba.core.event.install_listener("numba:compile", _Announcer()):
        assert numba.njit(generated)(1) == 2
    assert not capsys.readouterr().err


@pytest.mark.filterwarnings("ignore::circtrees.errors.CirctreesWarning")
@pytest.mark.parametrize(
    "options",
    [
        {"prune": "cv", "max_depth": 2},
        {"cluster": "id"},
        {"weights": "w", "weight_type": "sampling", "max_depth": 1},
        {"weights": "steps", "alpha": 1, "max_depth": 3},
    ],
    ids=str,
)
def test_plain_python_grows_the_tree_that_compiled_code_does(mixed, formula, options, monkeypatch):
    table, runs = mixed[:400].assign(id=lambda t: t.index % 20, w=lambda t: 1.5 + t["steps"]), []

    def grow():
        runs.append(_jit._deadline.get())
        return ct.fit_tree(f"{formula} + C(id)", table, **options)

    monkeypatch.setattr(_jit, "_PATIENCE", 1e9)
    plain, compiled = interpreted_if_quick(grow), grow()
    assert [deadline is None for deadline in runs] == [False, True]
    assert (str(plain), plain.n_leaves_ > 1) == (str(compiled), True)
    for name in ("coefficients", "statistic", "log_p"):
        found, wanted = (getattr(tree._model.nodes, name) for tree in (plain, compiled))
        np.testing.assert_allclose(found, wanted, rtol=1e-12)


def test_work_that_is_slow_or_meets_an_infinity_is_run_compiled(monkeypatch):
    assert interpreted_if_quick(lambda: adjust(-50.0, 0)) == -np.inf  # Python refuses log(0).
    monkeypatch.setattr(_jit, "_PATIENCE", -1)
    assert interpreted_if_quick(lambda: (adjust(-50.0, 1), _jit._deadline.get())) == (-50, None)
