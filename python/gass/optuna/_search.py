"""A `Search` of one problem that asks for Optuna's trials, and is told them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial

from .._search import Search, Trial
from ._distributions import share_of, value_at, variable

SHARE = {"min": 0, "max": 1}


@dataclass
class Problem:
    parameters: dict[str, BaseDistribution | None]
    """One without a distribution is searched as a share of whatever range a trial gives it."""
    objectives: int
    constraints: list[str]
    noisy: bool
    first_trial: int
    """Those before it had another objective. Their best would draw the search to a wrong place."""


class TrialSearch:
    """Variables, goals and constraints go by their places, since Optuna allows any name."""

    def __init__(self, problem: Problem, seed: int) -> None:
        self.problem = problem
        self.keys = {name: f"x{index}" for index, name in enumerate(problem.parameters)}
        goals = [f"y{index}" for index in range(problem.objectives)]
        limits = [f"c{index}" for index in range(len(problem.constraints))]
        self.outputs = goals + limits
        self.search = Search(
            {
                self.keys[name]: variable(own) if own else SHARE
                for name, own in problem.parameters.items()
            },
            minimize=goals,
            constraints={name: {"max": 0} for name in limits},
            seed=seed,
            noisy=problem.noisy,
        )
        # By the number of Optuna's trial.
        self.asked: dict[int, Trial] = {}
        # A search cannot take a candidate back. So one that its trial did not follow goes to
        # another trial, but only once. These wait for that, and those ids have had their turn.
        self.spares: list[Trial] = []
        self.returned: set[int] = set()
        # The least violation and loss so far, and whether that trial came from elsewhere meanwhile.
        self.best = (math.inf, math.inf)
        self.is_behind = self.has_asked = False
        # How many trials have come from elsewhere since it began.
        self.others = 0

    def is_outdated(self) -> bool:
        """A search begins at the best of earlier trials, but later ones only feed its model. So it
        falls behind where other processes, or enqueued trials, make most of the progress."""
        # A model needs so many. Half or twice that did as well on instance 7 of bbob.
        enough = len(self.keys) + 3
        return (self.is_behind and self.others >= enough) or len(self.spares) >= enough

    def ask(self, trial: FrozenTrial, running: list[FrozenTrial]) -> dict[str, Any]:
        """It raises Exhausted. `running` has the earlier trials that are still running."""
        self.has_asked = True
        if trial.number not in self.asked and self.spares and not is_enqueued(trial):
            self.asked[trial.number] = self.spares.pop(0)
        while trial.number not in self.asked:
            candidate = self.search.ask()
            # From the same trials, another process may have come to the same candidate.
            others = (own for own in running if own.number not in self.asked)
            owner = next((own for own in others if self.follows(own, candidate)), trial)
            self.asked[owner.number] = candidate
        point = self.asked[trial.number].params
        return {
            name: own.to_external_repr(point[self.keys[name]])
            for name, own in self.problem.parameters.items()
            if own
        }

    def share(self, number: int, name: str) -> float | None:
        """Where in its range the candidate of that trial has the parameter."""
        if number not in self.asked or name not in self.keys:
            return None
        return self.share_in(self.asked[number], name)

    def share_in(self, candidate: Trial, name: str) -> float:
        own, number = self.problem.parameters[name], candidate.params[self.keys[name]]
        return share_of(own, own.to_external_repr(number)) if own else float(number)

    def tell(self, trial: FrozenTrial, numbers: list[float] | None) -> None:
        result = None if numbers is None else dict(zip(self.outputs, numbers))
        candidate = self.asked.pop(trial.number, None)
        is_own = candidate is not None and self.follows(trial, candidate)
        if numbers and self.problem.objectives == 1 and all(map(math.isfinite, numbers)):
            standing = sum(max(excess, 0) for excess in numbers[1:]), numbers[0]
            if standing < self.best:
                self.best, self.is_behind = standing, self.has_asked and not is_own
        if candidate and is_own:
            self.search.tell(candidate, result)
            return
        if candidate and candidate.id not in self.returned:
            self.spares.append(candidate)
            self.returned.add(candidate.id)
        self.others += self.has_asked
        used = [name for name in self.keys if name in trial.params]
        point = {key: self.coordinate(trial, name) for name, key in self.keys.items()}
        is_known = len(used) == len(point) or (used and result)
        if is_known and all(map(math.isfinite, point.values())):
            self.search.add(point, result)

    def follows(self, trial: FrozenTrial, candidate: Trial) -> bool:
        """Whether the parameters that the trial has so far are the candidate's."""
        return all(self.agrees(trial, candidate, own) for own in self.keys if own in trial.params)

    def agrees(self, trial: FrozenTrial, candidate: Trial, name: str) -> bool:
        actual, value = trial.distributions[name], trial.params[name]
        if self.problem.parameters[name]:
            return bool(actual.to_internal_repr(value) == candidate.params[self.keys[name]])
        expected = value_at(actual, self.share_in(candidate, name))
        return actual.to_internal_repr(value) == actual.to_internal_repr(expected)

    def coordinate(self, trial: FrozenTrial, name: str) -> float:
        """A parameter that the trial did not use had no effect, so the middle of its range will do."""
        own = self.problem.parameters[name]
        if name not in trial.params:
            return own.to_internal_repr(value_at(own, 0.5)) if own else 0.5
        actual, value = trial.distributions[name], trial.params[name]
        return actual.to_internal_repr(value) if own else share_of(actual, value)


def is_enqueued(trial: FrozenTrial) -> bool:
    return bool(trial.system_attrs.get("fixed_params"))
