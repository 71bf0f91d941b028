from .search import IMBOSearch as IMBOSearch
from .search import IMODASearch as IMODASearch
from .search import IMVOSearch as IMVOSearch
from .search import IPIOSearch as IPIOSearch
from .search import OptimizerSearch as OptimizerSearch
