"""The searches that are pickled in `fixtures/`. Run by release 2436574, it writes them.

The pickles hold results of these functions: add kinds, and change none.
"""

import dataclasses
import json
import math
import pickle
from pathlib import Path

import gass

FIXTURES = Path(__file__).parent / "fixtures"
REAL = {"x": {"min": -5, "max": 5}, "y": {"min": 0.01, "max": 100, "scale": "log"}}
MIXED = {**REAL, "n": {"min": 0, "max": 9, "type": "integer"}, "core": {"choices": ["air", "iron"]}}
TIMES = range(6)
MEASURED = [2 * math.exp(0.2 * time) for time in TIMES]

# The variables, the options, the number of results, and the number of pending trials.
KINDS = {
    "plain": (REAL, {"minimize": "loss"}, 30, 0),
    "mixed": (MIXED, {"minimize": "loss", "constraints": {"cool": "heat <= 5"}}, 50, 4),
    "noisy": (REAL, {"minimize": "rough", "noisy": True}, 100, 4),
    "fit": (REAL, {"observations": {"curve": {"value": MEASURED}}}, 10, 3),
    "front": (MIXED, {"minimize": ["loss", "far"], "constraints": {"order": "x <= n"}}, 80, 4),
}


def simulate(trial):
    """`loss` and the misfit of `curve` are zero at x = 1, y = 2, n = 3 and an iron core."""
    x, y = trial.params["x"], trial.params["y"]
    if x < -4:
        return None
    rest = (trial.params.get("n", 3) - 3) ** 2 + (trial.params.get("core") == "air")
    loss = (x - 1) ** 2 + (math.log(y / 2) - 0.3 * (x - 1) ** 2) ** 2 + rest
    return {
        "loss": loss,
        "rough": loss + trial.seed % 101 / 1e4,
        "far": (x + 1) ** 2 + math.log(y / 2) ** 2 + rest,
        "heat": x + y,
        "curve": [y * math.exp(0.2 * x * time) for time in TIMES],
    }


def advance(search, results, left_pending):
    """With five trials at once. Returns those that were told."""
    told = []
    while len(told) < results or len(search.pending) > left_pending:
        while len(told) < results and len(search.pending) < 5:
            search.ask()
        pending = search.pending
        told.append(pending[len(told) % 3 % len(pending)])
        search.tell(told[-1], simulate(told[-1]))
    return told


def contents(search):
    """What a later release must find in the pickle, as JSON holds it."""
    found = {
        "best": search.best and dataclasses.asdict(search.best),
        "front": [dataclasses.asdict(design) for design in search.front],
        "pending": [[trial.id, trial.seed, trial.params] for trial in search.pending],
    }
    return json.loads(json.dumps(found))


def objective(trial):
    x, n = trial.suggest_float("x", -5, 5), trial.suggest_int("n", 0, 9)
    return (x - 1) ** 2 * (1 + abs(x)) + (n - 3) ** 2


def main():
    import optuna
    from gass.optuna import Sampler

    for name, (variables, options, results, left_pending) in KINDS.items():
        search = gass.Search(variables, seed=7, **options)
        told = advance(search, results, left_pending)
        # A user may have pickled the trials too, to evaluate them elsewhere.
        stored = pickle.dumps((search, search.pending, told[-1]), protocol=4)
        (FIXTURES / f"{name}-format-2.pickle").write_bytes(stored)
        last = max(trial.id for trial in told + search.pending)
        record = {"contents": contents(search), "last_id": last}
        (FIXTURES / f"{name}-format-2.json").write_text(json.dumps(record) + "\n")

    study = optuna.create_study(sampler=Sampler(seed=7), study_name="stored")
    study.optimize(objective, n_trials=20)
    (FIXTURES / "study-format-2.pickle").write_bytes(pickle.dumps(study, protocol=4))


if __name__ == "__main__":
    main()
