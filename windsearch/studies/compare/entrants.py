"""The optimizers that a comparison enters."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, field_validator

from windsearch.core.errors import WindsearchError, unknown_name
from windsearch.core.settings import Settings
from windsearch.optimize.base import Optimizer
from windsearch.optimize.registry import OPTIMIZERS, optimizer_class
from windsearch.studies.compare.user_code import UserCode, check_target


class Entrant(Settings):
    """An optimizer with its settings. A bare name stands for the defaults."""

    method: str
    """An optimizer's name, or module:Class for your own subclass of Optimizer."""
    label: str = Field("", pattern=r"^[^/,\n]{1,60}$")
    """Its name in the results, without slashes or commas; by default the method's."""
    population: int | None = Field(None, ge=1, le=100_000)
    """Points per generation, in place of the study's."""
    options: dict[str, Any] = Field(default_factory=dict)
    """Settings of this optimizer alone."""
    weights: tuple[float, ...] | None = None
    """On problems with several objectives, minimize their weighted sum."""
    parent: str | None = None
    """The label of the optimizer that this one should beat; by default its class says."""

    @field_validator("method")
    @classmethod
    def _check_method(cls, method: str) -> str:
        if ":" in method:
            return check_target(method)
        if method not in OPTIMIZERS.names():
            known = unknown_name("optimizer", method, OPTIMIZERS.names())
            raise ValueError(f"{known}; or module:Class for your own")
        return method

    @property
    def is_users_own(self) -> bool:
        return ":" in self.method


def _labelled(given: Any) -> Any:
    given = {"method": given} if isinstance(given, str) else given
    if isinstance(given, Mapping) and isinstance(given.get("method"), str):
        return {"label": given["method"].rpartition(":")[2], **given}
    return given


AnyEntrant = Annotated[Entrant, BeforeValidator(_labelled, json_schema_input_type=str | Entrant)]


@dataclass(frozen=True)
class Runner:
    """An entrant with all that a worker needs to run it."""

    entrant: Entrant
    code: UserCode | None
    evaluations: int
    shared_population: int | None

    def optimizer_class(self) -> type[Optimizer]:
        if self.code is None:
            return optimizer_class(self.entrant.method)
        found = self.code.load()
        if not (isinstance(found, type) and issubclass(found, Optimizer)):
            raise WindsearchError(
                f"{self.entrant.method} is not an optimizer; make it a subclass of "
                "windsearch.optimize.Optimizer"
            )
        return found

    def keywords(self, objectives: int) -> dict[str, Any]:
        """What `minimize` and `Suggester` both take."""
        shared = None if self.optimizer_class().asynchronous else self.shared_population
        return {
            "population": self.entrant.population or shared,
            "options": self.entrant.options,
            "objectives": objectives,
            "weights": self.entrant.weights if objectives > 1 else None,
        }
