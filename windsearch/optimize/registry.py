"""Optimizers by name."""

from windsearch.core.errors import WindsearchError
from windsearch.core.registry import Registry
from windsearch.optimize.base import Optimizer

OPTIMIZERS: Registry[Optimizer] = Registry(
    "optimizer",
    "windsearch.optimizers",
    {
        "imbo": "windsearch.optimize.butterfly:IMBO",
        "mbo": "windsearch.optimize.butterfly:MBO",
        "imvo": "windsearch.optimize.multiverse:IMVO",
        "mvo": "windsearch.optimize.multiverse:MVO",
        "imoda": "windsearch.optimize.dragonfly:IMODA",
        "moda": "windsearch.optimize.dragonfly:MODA",
        "ipio": "windsearch.optimize.pigeon:IPIO",
        "pio": "windsearch.optimize.pigeon:PIO",
        "pso": "windsearch.optimize.swarm:PSO",
        "ga": "windsearch.optimize.genetic:GA",
        "miga": "windsearch.optimize.genetic:MultiIslandGA",
        "gwo": "windsearch.optimize.wolves:GWO",
        "clsfpa": "windsearch.optimize.pollination:CLSFPA",
        "de": "windsearch.optimize.differential:DE",
        "random": "windsearch.optimize.random_search:RandomSearch",
        "tpe": "windsearch.optimize.optuna_samplers:TPE",
        "cmaes": "windsearch.optimize.optuna_samplers:CMAES",
        "nsga2": "windsearch.optimize.optuna_samplers:NSGA2",
    },
)


def optimizer_class(method: str | type[Optimizer]) -> type[Optimizer]:
    """The class for a registered name; a subclass of `Optimizer` stands for itself."""
    found = OPTIMIZERS.load(method) if isinstance(method, str) else method
    if not (isinstance(found, type) and issubclass(found, Optimizer)):
        raise WindsearchError(
            f"{method!r} is not an optimizer; give a name such as 'imvo', or a subclass of "
            "windsearch.optimize.Optimizer"
        )
    return found
