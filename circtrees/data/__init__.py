"""Files to tables, text to angles, formulas to matrices, data sets and simulators."""

import lazy_loader as _lazy

__getattr__ = _lazy.attach_stub(__name__, __file__)[0]
