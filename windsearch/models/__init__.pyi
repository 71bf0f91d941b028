from .base import Model as Model
from .base import Rows as Rows
