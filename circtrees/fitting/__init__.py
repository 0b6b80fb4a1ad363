"""The engine: one objective, Newton solver, search over starts, EM loop and covariance."""

import lazy_loader as _lazy

__getattr__ = _lazy.attach_stub(__name__, __file__)[0]
