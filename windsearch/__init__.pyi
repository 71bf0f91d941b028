from . import decompose as decompose
from . import features as features
from . import optimize as optimize
from . import tune as tune
from .core.errors import WindsearchError as WindsearchError
from .data.reading import read_series as read_series
from .runtime.local import local_ray as local_ray

__version__: str
