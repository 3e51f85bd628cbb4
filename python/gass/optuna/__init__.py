"""The search as a sampler for Optuna.

    study = optuna.create_study(sampler=gass.optuna.Sampler(seed=1))

`_follower` keeps up with one study, `_usage` decides what is searched, `_search` asks and tells in
Optuna's terms, and `_distributions` converts values.
"""

from __future__ import annotations

import copy
import os
import secrets
import threading
from typing import Any

from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler
from optuna.study import Study
from optuna.trial import FrozenTrial

from ._distributions import Space

# Pickles of earlier releases look for this class here.
from ._follower import Follower

__all__ = ["Sampler"]

# It keeps the searches of so many studies. That of an older one is made anew from its trials.
STUDIES = 32


class Sampler(BaseSampler):
    """Searches a study's parameters, for up to six objectives.

    It follows ranges, parameters and constraints that change, and works with every pruner. Trials
    are drawn at random until one is complete. Give `noisy` if the same parameters can give
    different values.
    """

    def __init__(self, *, seed: int | None = None, noisy: bool = False) -> None:
        self._seed = secrets.randbelow(2**32) if seed is None else int(seed)
        self._noisy = noisy
        # By the study's name, with the latest last.
        self._followers: dict[str, Follower] = {}
        self._studies_seen = 0
        self._lock = threading.Lock()
        # The processes in which this very object last sampled, and was last reseeded.
        self._sampled_in: int | None = None
        self._reseeded_in: int | None = None

    def __getstate__(self) -> dict[str, Any]:
        with self._lock:
            names = ["_seed", "_noisy", "_followers", "_studies_seen"]
            return {name: copy.deepcopy(getattr(self, name)) for name in names}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Sampler.__init__(self)
        vars(self).update({name: state[name] for name in vars(self).keys() & state.keys()})

    def reseed_rng(self) -> None:
        with self._lock:
            # With `n_jobs`, Optuna calls this before every trial. Threads share one search, which
            # repeats no point, so only the first call on each copy of the sampler has work to do.
            if self._reseeded_in != os.getpid():
                self._reseeded_in, self._seed = os.getpid(), secrets.randbelow(2**32)
                self._followers.clear()

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> Space:
        with self._lock:
            return self._follow(study)[0].space()

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: Space
    ) -> dict[str, Any]:
        if not search_space:
            return {}
        with self._lock:
            follower, trials = self._follow(study)
            if self._sampled_in != os.getpid():
                self._sampled_in = os.getpid()
                for own in self._followers.values():
                    own.is_copy = True
            return follower.ask(trial, search_space, trials)

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        with self._lock:
            follower = self._followers.get(study.study_name) or self._follow(study)[0]
            return follower.value(trial.number, param_name, param_distribution)

    def _follow(self, study: Study) -> tuple[Follower, list[FrozenTrial]]:
        # HyperbandPruner passes a study whose own `get_trials` hides all brackets but one.
        trials = Study.get_trials(study, deepcopy=False)
        follower = self._followers.pop(study.study_name, None)
        if follower is None or not follower.is_of(study.directions, trials):
            seed = f"{self._seed} {self._studies_seen}"
            follower = Follower(study.directions, seed, self._noisy)
            self._studies_seen += 1
        self._followers[study.study_name] = follower
        if len(self._followers) > STUDIES:
            del self._followers[next(iter(self._followers))]
        follower.catch_up(trials)
        return follower, trials
