import _thread
import signal
import threading

import numba
import pytest

from circtrees._jit import _Announcer, interruptibly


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
