"""From format 1 to the current format. No other code knows an old form."""

import lazy_loader

# What the package offers is listed in __init__.pyi and imported on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
