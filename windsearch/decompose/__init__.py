"""Split a signal into components that add up to it, fastest first, the residue last."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
