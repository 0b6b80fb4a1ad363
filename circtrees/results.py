"""The classes of results, for `isinstance` and annotations. Fits and `ct.load` make them."""

import lazy_loader as _lazy

__getattr__, __dir__, __all__ = _lazy.attach_stub("circtrees", __file__)
