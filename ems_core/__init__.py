"""EMS Core. The names in `__init__.pyi`, and `ems_core.testing`, are the public API; every other module is internal."""

import lazy_loader

__version__ = "0.2.0"

# Each name loads on first use, so that `ems --help` imports no solver.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
