"""Trees, forests, regression and Bayesian models for angles as a response.

Names load on first use, so growing a tree never imports PyMC. `__init__.pyi` lists them.
"""

import lazy_loader as _lazy

from circtrees._version import __version__ as __version__

__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
