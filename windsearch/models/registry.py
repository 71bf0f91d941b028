"""Every component model, by name."""

from windsearch.core.registry import StageRegistry
from windsearch.models.base import Model

MODELS: StageRegistry[Model] = StageRegistry(
    "model",
    "windsearch.models",
    {
        "persistence": "windsearch.models.persistence:Persistence",
        "ridge": "windsearch.models.ridge:Ridge",
        "elm": "windsearch.models.elm:ELM",
    },
)
