"""The search as a sampler for Optuna.

study = optuna.create_study(sampler=gass.optuna.Sampler(seed=1))
"""

from __future__ import annotations

import math
import secrets
import threading
from typing import Any

from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)
from optuna.samplers import BaseSampler, RandomSampler
from optuna.search_space import IntersectionSearchSpace
from optuna.study import Study, StudyDirection
from optuna.trial import FrozenTrial, TrialState

from ._errors import Exhausted
from ._search import Search, Trial

__all__ = ["Sampler"]

Space = dict[str, BaseDistribution]


class Sampler(BaseSampler):
    """Searches the parameters that all completed trials have, for up to six objectives.

    The others are drawn at random, and so are all until one trial is complete. Constraints from
    `trial.set_constraint` are followed. A trial that fails or is pruned ranks worst. Give `noisy`
    if the same parameters can give different values.
    """

    def __init__(self, *, seed: int | None = None, noisy: bool = False) -> None:
        self._seed = secrets.randbelow(2**32) if seed is None else seed
        self._noisy = noisy
        self._random = RandomSampler(seed)
        self._shared = IntersectionSearchSpace()
        self._follower: Follower | None = None
        self._lock = threading.Lock()

    def __getstate__(self) -> dict[str, Any]:
        return {name: own for name, own in vars(self).items() if name != "_lock"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.Lock())

    def reseed_rng(self) -> None:
        # Optuna calls this in each thread. They share the search, which repeats no point.
        self._random.reseed_rng()

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> Space:
        with self._lock:
            shared = self._shared.calculate(study)
        return {name: own for name, own in shared.items() if not own.single()}

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: Space
    ) -> dict[str, Any]:
        if not search_space:
            return {}
        with self._lock:
            trials = study.get_trials(deepcopy=False)
            if self._follower is None or self._follower.space != search_space:
                # Other processes with the same seed begin at other trials.
                seed = self._seed + 2**32 * trial.number
                self._follower = Follower(study, search_space, trials, seed, self._noisy)
            self._follower.catch_up(trials)
            return self._follower.ask(trial.number)

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        return self._random.sample_independent(study, trial, param_name, param_distribution)


class Follower:
    """A search over one space that follows a study. Variables, goals and constraints go by their
    places, since Optuna allows any name."""

    def __init__(
        self, study: Study, space: Space, trials: list[FrozenTrial], seed: int, noisy: bool
    ) -> None:
        self.space = space
        self.signs = [1 if own == StudyDirection.MINIMIZE else -1 for own in study.directions]
        complete = [own for own in trials if own.state == TrialState.COMPLETE]
        self.limits = sorted({name for own in complete for name in constraints(own)})
        self.search = Search(
            {f"x{index}": variable(own) for index, own in enumerate(space.values())},
            minimize=[f"y{index}" for index in range(len(self.signs))],
            constraints={f"c{index}": {"max": 0} for index in range(len(self.limits))},
            seed=seed,
            noisy=noisy,
        )
        self.asked: dict[int, Trial] = {}
        # The trials that it has not learnt from: these, and all from that number on.
        self.unfinished: list[int] = []
        self.unseen = 0

    def ask(self, number: int) -> dict[str, Any]:
        try:
            trial = self.asked[number] = self.search.ask()
        except Exhausted:
            return {}
        return {
            name: own.to_external_repr(value)
            for (name, own), value in zip(self.space.items(), trial.params.values())
        }

    def catch_up(self, trials: list[FrozenTrial]) -> None:
        waiting = [*self.unfinished, *range(self.unseen, len(trials))]
        self.unfinished, self.unseen = [], len(trials)
        for number in waiting:
            if trials[number].state.is_finished():
                self.learn(trials[number])
            else:
                self.unfinished.append(number)

    def learn(self, trial: FrozenTrial) -> None:
        params = {
            f"x{index}": own.to_internal_repr(trial.params[name])
            for index, (name, own) in enumerate(self.space.items())
            if trial.distributions.get(name) == own
        }
        asked = self.asked.pop(trial.number, None)
        # Some of its parameters may have been fixed beforehand.
        if asked and all(asked.params[name] == own for name, own in params.items()):
            self.search.tell(asked, self.outputs(trial))
            return
        if asked:
            self.search.tell(asked, None)
        if len(params) == len(self.space):
            self.search.add(params, self.outputs(trial))

    def outputs(self, trial: FrozenTrial) -> dict[str, float] | None:
        if trial.state != TrialState.COMPLETE:
            return None
        pairs, limits = zip(self.signs, trial.values), constraints(trial)
        goals = {f"y{index}": sign * value for index, (sign, value) in enumerate(pairs)}
        excesses = {f"c{i}": limits.get(name, math.nan) for i, name in enumerate(self.limits)}
        return {**goals, **excesses}


def constraints(trial: FrozenTrial) -> dict[str, float]:
    """An older Optuna has no `set_constraint`, and so none."""
    return dict(getattr(trial, "constraints", {}))


def variable(distribution: BaseDistribution) -> dict[str, Any]:
    if isinstance(distribution, CategoricalDistribution):
        return {"choices": range(len(distribution.choices))}
    assert isinstance(distribution, (FloatDistribution, IntDistribution))
    is_integer = isinstance(distribution, IntDistribution)
    return {
        "min": distribution.low,
        "max": distribution.high,
        "type": "integer" if is_integer else None,
        "scale": "log" if distribution.log else None,
        "step": None if is_integer and distribution.step == 1 else distribution.step,
    }
