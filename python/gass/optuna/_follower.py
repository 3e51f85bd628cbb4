"""Keeps up with one study, and begins a new search from its trials whenever its problem changes."""

from __future__ import annotations

import math
import random
from collections.abc import Sequence
from typing import Any

from optuna.distributions import BaseDistribution
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from .._errors import Exhausted
from ._distributions import Space, value_at, variable
from ._search import Problem, TrialSearch
from ._usage import Names, Range

MOST_OBJECTIVES = 6


class Follower:
    def __init__(self, directions: Sequence[StudyDirection], seed: str, noisy: bool) -> None:
        if len(directions) > MOST_OBJECTIVES:
            raise ValueError(
                f"directions: the sampler takes up to {MOST_OBJECTIVES}, not {len(directions)}"
            )
        self.directions, self.seed, self.noisy = list(directions), seed, noisy
        self.signs = [1 if own == StudyDirection.MINIMIZE else -1 for own in directions]
        # The trials that it has not seen finished: these, and all from that number on.
        self.unfinished: list[int] = []
        self.unseen = 0
        # The others in the order in which they were seen, and the mark of the last.
        self.finished: list[int] = []
        self.mark: Any = None
        self.parameters, self.constraints = Names(), Names()
        self.ranges: dict[str, Range] = {}
        # For each constraint, the size of its first value that was not zero.
        self.units: dict[str, float] = {}
        # For each step, the loss of the best feasible trial, and its intermediate loss there.
        self.leaders: dict[int, tuple[float, float]] = {}
        self.search: TrialSearch | None = None
        # How many of `finished` the search has been told, and the number after its last trial.
        self.told = self.next_number = 0
        self.is_copy = False

    def is_of(self, directions: Sequence[StudyDirection], trials: list[FrozenTrial]) -> bool:
        """A name does not tell: another storage may have it too, or the study be made anew."""
        if list(directions) != self.directions or len(trials) < self.unseen:
            return False
        return not self.finished or mark(trials[self.finished[-1]]) == self.mark

    def catch_up(self, trials: list[FrozenTrial]) -> None:
        waiting = [*self.unfinished, *range(self.unseen, len(trials))]
        self.unfinished, self.unseen = [], len(trials)
        for number in waiting:
            if trials[number].state.is_finished():
                self.note(trials[number])
            else:
                self.unfinished.append(number)

    def note(self, trial: FrozenTrial) -> None:
        self.finished.append(trial.number)
        self.mark = mark(trial)
        free = {name: own for name, own in trial.distributions.items() if not own.single()}
        for name, own in free.items():
            self.ranges.setdefault(name, Range(own)).note(own)
        # A trial that ended early does not show which names the objective no longer uses.
        if trial.state != TrialState.COMPLETE:
            return
        excesses = constraints(trial)
        self.parameters.note(free, trial.number)
        self.constraints.note(excesses, trial.number)
        for name, excess in excesses.items():
            if 0 < abs(excess) < math.inf:
                self.units.setdefault(name, abs(excess))
        if all(excess <= 0 for excess in excesses.values()):
            for step, value in trial.intermediate_values.items():
                losses = self.signs[0] * trial.values[0], self.signs[0] * value
                if all(map(math.isfinite, losses)):
                    self.leaders[step] = min(self.leaders.get(step, losses), losses)

    def space(self) -> Space:
        return {name: self.ranges[name].distribution for name in self.parameters.current()}

    def ask(self, trial: FrozenTrial, space: Space, trials: list[FrozenTrial]) -> dict[str, Any]:
        varying = {name for name, own in self.ranges.items() if own.varies()}
        problem = Problem(
            {
                name: own if name not in varying and variable(own) else None
                for name, own in space.items()
            },
            len(self.signs),
            self.constraints.current(),
            self.noisy,
            max(self.parameters.edited_at(), self.constraints.edited_at()),
        )
        # Of several copies, only the one that gets the next trial may go on as the original would.
        is_overtaken = self.is_copy and trial.number != self.next_number
        if (
            self.search is None
            or self.search.problem != problem
            or is_overtaken
            or self.search.is_outdated()
        ):
            self.search, self.told = (
                TrialSearch(problem, self.dice(trial.number).getrandbits(62)),
                0,
            )
        for number in self.finished[self.told :]:
            if number >= problem.first_trial:
                self.search.tell(trials[number], self.result(trials[number], problem.constraints))
        self.told, self.next_number, self.is_copy = len(self.finished), trial.number + 1, False
        earlier = (trials[number] for number in self.unfinished if number < trial.number)
        try:
            return self.search.ask(
                trial, [own for own in earlier if own.state == TrialState.RUNNING]
            )
        except Exhausted:
            return {name: self.value(trial.number, name, own) for name, own in space.items()}

    def value(self, number: int, name: str, distribution: BaseDistribution) -> Any:
        """For a parameter that Optuna has not taken from what `ask` gave."""
        share = self.search.share(number, name) if self.search else None
        return value_at(distribution, self.dice(number, name).random() if share is None else share)

    def dice(self, *purpose: Any) -> random.Random:
        """Keyed by the trial's number, so that processes with one seed draw different points."""
        return random.Random(f"{self.seed} {purpose}")

    def result(self, trial: FrozenTrial, names: list[str]) -> list[float] | None:
        """The losses and then these constraints' excesses, or None for a failure."""
        if trial.state == TrialState.COMPLETE:
            losses = [sign * value for sign, value in zip(self.signs, trial.values)]
        elif trial.state == TrialState.PRUNED and (estimate := self.estimate(trial)) is not None:
            losses = [estimate]
        else:
            return None
        # To Optuna, a constraint that is not set holds. Zero would put the trial on its edge.
        given = {name: own for name, own in constraints(trial).items() if own != -math.inf}
        return losses + [given.get(name, -self.units.get(name, 1.0)) for name in names]

    def estimate(self, trial: FrozenTrial) -> float | None:
        """A pruned trial is taken to end as far behind the best trial as it was at its last step."""
        step = trial.last_step
        if step is None or step not in self.leaders or len(self.signs) > 1:
            return None
        final, intermediate = self.leaders[step]
        lag = self.signs[0] * trial.intermediate_values[step] - intermediate
        return final + lag if lag > 0 else None


def mark(trial: FrozenTrial) -> Any:
    return trial.datetime_start, trial.datetime_complete, trial.values


def constraints(trial: FrozenTrial) -> dict[str, float]:
    """An older Optuna has no `set_constraint`, and so none."""
    return dict(getattr(trial, "constraints", {}))
