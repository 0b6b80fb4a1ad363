import pytest

import circtrees as ct
from circtrees.bayes import _fit


@pytest.fixture
def unfitted(monkeypatch):
    """A function like `ct.bayes.regress` that gives the model's specification and its data."""

    def stop(spec, data, *rest):
        raise StopIteration(spec, data)

    def prepare(*arguments, **options):
        with monkeypatch.context() as patch, pytest.raises(StopIteration) as stopped:
            patch.setattr(_fit, "run", stop)
            ct.bayes.regress(*arguments, **options)
        return stopped.value.args

    return prepare
