"""`Search`, for a caller who evaluates the candidates."""

from __future__ import annotations

import json
import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from . import _adapter, _native, _result, _study
from ._errors import Exhausted, StudyError
from ._result import Design
from ._study import SearchOptions, Table

if TYPE_CHECKING:
    from typing_extensions import Unpack

ENDLESS = 2**63 - 1


@dataclass(frozen=True)
class Trial:
    """A candidate that awaits its result. It pickles, so another process may evaluate it."""

    id: int
    seed: int
    """For the function's own random numbers, from 1 to 2³¹ − 1."""
    params: dict[str, Any] = field(compare=False)
    _inputs: str = field(repr=False)


class Search:
    """Proposes candidates one by one, and learns from their results in any order.

        search = gass.Search({"x": {"min": -5, "max": 5}}, direction="minimize", seed=1)
        trial = search.ask()
        search.tell(trial, loss(trial.params))

    `variables` and the options are spelt as in the study file. The same calls give the same
    candidates. Threads may share it. It stores nothing by itself, but it pickles.
    """

    def __init__(
        self, variables: Table, *, direction: str | None = None, **options: Unpack[SearchOptions]
    ) -> None:
        _study.refuse_unknown(options, ["direction", *SearchOptions.__annotations__])
        if direction is None and not any(
            map(options.get, ["minimize", "maximize", "observations"])
        ):
            raise StudyError(
                'there is no goal: give direction="minimize" or "maximize", '
                'or name outputs, as in minimize=["mass", "cost"]'
            )
        study = _study.document(variables, None, {"direction": direction, **options})
        study["objective"]["python"] = "caller.py:function"
        study["algorithm"] = {"asynchronous": True}
        study["stop"] = {"evaluations": ENDLESS, "failures": ENDLESS}
        self._search = _native.Search(_study.text(study))

    def ask(self) -> Trial:
        """A new candidate. Ask once for each evaluation that you can start.

        It raises Exhausted if it finds no new point, as when a discrete space is used up.
        """
        asked = self._search.ask()
        if asked is None:
            raise Exhausted("the search finds no point that it has not proposed already")
        return trial(*asked)

    def tell(self, trial: Trial, result: Any) -> None:
        """Gives a number, a dict of numbers and series, or a DataFrame. None or NaN is a failure.

        After an error, such as an output that is missing, the trial still awaits its result.
        """
        if not isinstance(trial, Trial):
            raise TypeError(f"expected a trial from `ask`, not {trial!r}; `add` takes other points")
        self._search.tell(trial.id, trial._inputs, self._outputs(result))

    def add(self, params: Table, result: Any) -> None:
        """Gives the result at a point that was not asked for, such as an earlier simulation.

        Either may be a row of a DataFrame.
        """
        row = dict(params.items()) if hasattr(params, "iloc") else params
        inputs = _study.plain(row, "params").items()
        listed = {name: own if isinstance(own, list) else [own] for name, own in inputs}
        self._search.add(listed, self._outputs(result))

    def _outputs(self, result: Any) -> dict[str, Any] | None:
        if _adapter.is_missing(result) or (isinstance(result, float) and math.isnan(result)):
            return None
        required, positions = self._search.required(), self._search.positions()
        return _adapter.reply_to(result, required, _native.LONGEST_SERIES, positions)

    @property
    def pending(self) -> list[Trial]:
        """The trials that await their results."""
        return [trial(*own) for own in self._search.pending()]

    @property
    def best(self) -> Design | None:
        """None until a result is feasible, and with several goals."""
        return _result.one(json.loads(self._search.result()), "best")

    @property
    def front(self) -> list[Design]:
        """With several goals, the feasible results that no other dominates."""
        return _result.front(json.loads(self._search.result()))

    @property
    def fit(self) -> dict[str, Any] | None:
        """With observations, how well `best` fits them, as in `Result.fit`."""
        found: dict[str, Any] | None = json.loads(self._search.fit())
        return found

    def __reduce__(self) -> tuple[Any, ...]:
        return restore, self._search.save()


def trial(id: int, seed: int, inputs: str) -> Trial:
    return Trial(id, seed, json.loads(inputs), inputs)


def restore(optimizer: bytes, rest: str) -> Search:
    """Pickles name this function and `Trial`, so neither may move."""
    search = Search.__new__(Search)
    search._search = _native.Search.restore(optimizer, rest)
    return search
