"""What a search has found."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._run import Run


@dataclass(frozen=True)
class Design:
    """An evaluation that is, or could be, the answer."""

    params: dict[str, Any]
    outputs: dict[str, Any] = field(repr=False)
    """Numbers and lists of numbers, by name."""
    id: int | None = None
    """None for the answer to a noisy study, which is a mean."""
    value: float | None = None
    """None with several goals."""
    goals: dict[str, float] = field(default_factory=dict)
    """Empty with one goal."""
    constraints: dict[str, float] = field(default_factory=dict)
    std_err: float | None = None
    samples: int = 1
    cases: dict[str, dict[str, float]] = field(default_factory=dict, repr=False)
    """The outputs of each case that are numbers."""
    worst_case: dict[str, str] = field(default_factory=dict, repr=False)
    """Of each goal and constraint."""


@dataclass(frozen=True, repr=False)
class Result:
    """The fields of `gass run --json`, and the run that they are of."""

    run: Run
    stop: str | None
    """Why it ended, such as "evaluations". None while it runs."""
    evaluations: int
    failed: int
    iterations: int
    best: Design | None
    """None if nothing is feasible, and with several goals."""
    closest: Design | None
    """If nothing is feasible, the nearest to that."""
    front: list[Design]
    """With several goals, the feasible designs that no other dominates."""
    fit: dict[str, Any] | None
    """With observations: `misfit`, `interval`, `forecast`, `std_err`, `cautions` and more."""
    importance: dict[str, Any] | None
    simulations: int = 0
    """With cases or levels, an evaluation takes several."""
    cost: float = 0
    """In simulations at the last level."""
    importance_of: dict[str, Any] | None = None
    """The shares of the inputs for each constraint, and each output that is a number."""
    yield_: dict[str, Any] | None = None
    """With scatter: `value`, `low`, `high`, `method`, `broken`, `lost` and `parts`."""
    scatter: dict[str, Any] | None = None
    """With scatter: `mean`, `std`, `p05`, `p50` and `p95` of each output."""

    @property
    def value(self) -> float | None:
        """Of the best."""
        return self.best.value if self.best else None

    @property
    def params(self) -> dict[str, Any] | None:
        """Of the best."""
        return self.best.params if self.best else None

    @property
    def outputs(self) -> dict[str, Any] | None:
        """Of the best."""
        return self.best.outputs if self.best else None

    def __repr__(self) -> str:
        answer = f"value={self.value!r}, params={self.params!r}"
        if self.front:
            answer = f"front=<{len(self.front)} designs>"
        elif self.closest:
            answer = f"best=None, closest={self.closest!r}"
        counts = f"evaluations={self.evaluations}, failed={self.failed}"
        return f"Result({answer}, {counts}, stop={self.stop!r}, run={self.run!r})"


def design(found: dict[str, Any]) -> Design:
    return Design(**{own.name: found[own.name] for own in fields(Design) if own.name in found})


def one(found: dict[str, Any], name: str) -> Design | None:
    return design(found[name]) if found.get(name) else None


def front(found: dict[str, Any]) -> list[Design]:
    return [design(own) for own in found.get("front", [])]


def result(found: dict[str, Any], run: Run) -> Result:
    copied = ["stop", "evaluations", "failed", "iterations", "fit", "importance"]
    copied += ["simulations", "cost", "importance_of", "scatter"]
    given: dict[str, Any] = {name: found.get(name) for name in copied}
    best, closest = one(found, "best"), one(found, "closest")
    return Result(
        run=run, best=best, closest=closest, front=front(found), yield_=found.get("yield"), **given
    )
