"""Ask/tell optimizers over a box, and `minimize`, which runs any of them on a function."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
