"""A Tune trial that coordinates one job, handing its heavy work to the pool."""

import math
import pickle
from typing import Any, Self

from ray import cloudpickle, tune

from windsearch.runtime.base import PoolExecutor, RuntimeLostError
from windsearch.runtime.jobs import Job
from windsearch.runtime.steps import JobRun


class Parcel:
    """A job in a form that Tune will not copy, flatten or print."""

    def __init__(self, job: Job) -> None:
        self.name = job.name
        self.pickled = cloudpickle.dumps(job)

    def __deepcopy__(self, _: object) -> Self:
        return self

    def __repr__(self) -> str:
        return "job"


class Pool:
    """The executor, wrapped likewise."""

    def __init__(self, executor: PoolExecutor) -> None:
        self.executor = executor

    def __deepcopy__(self, _: object) -> Self:
        return self

    def __repr__(self) -> str:
        return "pool"


class JobTrial(tune.Trainable):
    """One step of the job per Tune step. Every result carries the outcome so far."""

    @classmethod
    def default_resource_request(cls, config: dict[str, Any]) -> Any:
        # No CPU: a trial only waits, and must never keep a worker from starting.
        return tune.PlacementGroupFactory([{"memory": 1024}])

    def setup(self, config: dict[str, Any]) -> None:
        self._run = JobRun(pickle.loads(config["job"].pickled), config["pool"].executor)

    def reset_config(self, new_config: dict[str, Any]) -> bool:
        self.setup(new_config)
        return True

    def step(self) -> dict[str, Any]:
        try:
            if not self._run.finished:
                self._run.advance()
        except RuntimeLostError as loss:
            return {"done": True, "outcome": loss}
        outcome = self._run.outcome()
        report = {"done": self._run.finished, "outcome": outcome}
        cost = outcome.results[-1].get("cost") if outcome.results else None
        if not outcome.error and isinstance(cost, int | float) and math.isfinite(cost):
            report["cost"] = cost
        return report

    def _setup_logdir(self) -> None:
        """A trial writes nothing, so it needs no folder on its node."""
