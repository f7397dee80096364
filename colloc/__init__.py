"""Identify ODE models from data by Legendre pseudospectral collocation.

The public names are listed in `__init__.pyi`. Each is imported when it is first used, so that the
command line starts quickly.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__version__ = "0.1.0"
