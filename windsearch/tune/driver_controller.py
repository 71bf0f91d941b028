"""Tune's control loop, adapted to many short trials whose record is kept elsewhere.

This leans on Tune's internals, which is one reason that Ray's version is pinned.
"""

import shutil
from collections.abc import Callable
from typing import Any

from ray.tune.execution.tune_controller import TuneController
from ray.tune.experiment import Trial

_ANY_NUMBER = 1_000_000


class LeanController(TuneController):
    """Keeps its actors across barriers, forgets finished trials and writes no snapshots."""

    def __init__(
        self,
        before_step: Callable[[], None],
        on_trial_start: Callable[[str], None],
        can_reach_ray: Callable[[], bool],
        **options: Any,
    ) -> None:
        super().__init__(**options | {"callbacks": []})  # the default one remembers every trial
        self._before_step = before_step
        self._on_trial_start = on_trial_start
        self._can_reach_ray = can_reach_ray
        self._keeps_actors = False

    def step(self) -> None:
        try:
            self._before_step()
            super().step()
            self._forget_finished_trials()
        except KeyboardInterrupt:  # Tune cleans up after other exceptions only
            self.cleanup()
            raise

    def add_trial(self, trial: Trial) -> None:
        super().add_trial(trial)
        if not self._keeps_actors:
            # Tune ends an actor that no trial is queued for, which at a barrier is all but one.
            self._keeps_actors = True
            self._actor_cache.increase_max(trial.placement_group_factory, by=_ANY_NUMBER)

    def on_step_begin(self) -> None:
        """Tune would ask the head for its resources, and hang here if the head had gone."""

    def checkpoint(self, force: bool = False, wait: bool = False) -> None:
        """A snapshot would never be read: studies resume from their journal."""

    def _update_trial_queue(self, blocking: bool = False, timeout: int = 600) -> bool:
        return super()._update_trial_queue(blocking=False)  # blocking sleeps a second

    def _maybe_reuse_cached_actor(self, trial: Trial) -> bool:
        # Tune would discard the actor that is starting for this trial, and with quick trials
        # none would ever finish starting.
        if trial in self._trial_to_actor and trial not in self._resetting_trials:
            return False
        return super()._maybe_reuse_cached_actor(trial)

    def _actor_started(self, tracked_actor: Any, log: str = "STARTED") -> None:
        self._on_trial_start(self._actor_to_trial[tracked_actor].trial_id)
        super()._actor_started(tracked_actor, log)

    def _cleanup_trials(self) -> None:
        """Kill the actors; asking them to stop would wait for their running steps."""
        if self._can_reach_ray():
            self._actor_manager.cleanup()
        shutil.rmtree(self._storage.experiment_driver_staging_path, ignore_errors=True)

    def _forget_finished_trials(self) -> None:
        """Tune keeps every trial and scans them all at each step."""
        for trial in [t for t in self._trials if t.is_finished() and t not in self._trial_to_actor]:
            self._trials.remove(trial)
            for group in (
                self._live_trials,
                self._staged_trials,
                self._stopped_trials,
                self._failed_trials,
                self._resetting_trials,
                self._trials_to_cache,
            ):
                group.discard(trial)
            if trial.local_path:
                shutil.rmtree(trial.local_path, ignore_errors=True)
        self._pending_trials_list: list[Trial] = [
            trial for trial in self._pending_trials_list if trial in self._pending_trials
        ]
