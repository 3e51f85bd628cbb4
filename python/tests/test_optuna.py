import math
import pickle

import cocoex
import numpy as np
import optuna
import pytest
from gass.optuna import Sampler

optuna.logging.set_verbosity(optuna.logging.ERROR)


def mixed(trial):
    rate = trial.suggest_float("rate [1/s]", 1e-4, 1, log=True)
    share = trial.suggest_float("share", 0, 1, step=0.1)
    layers = trial.suggest_int("layers", 1, 64, log=True)
    batch = trial.suggest_int("batch", 10, 100, step=10)
    kind = trial.suggest_categorical("kind", [None, "a", 2.5])
    trial.suggest_int("single", 3, 3)
    if kind == "a":
        trial.suggest_float("only for a", 0, 1)
    if batch == 100:
        raise optuna.TrialPruned
    if batch == 90:
        raise OSError
    misses = [math.log10(rate) + 2, 3 * share - 0.9, math.log(layers / 8), batch / 20 - 2]
    return -sum(miss**2 for miss in misses) - (kind is not None)


@pytest.mark.parametrize("jobs", [1, 4])
def test_optimize_runs_on_every_kind_of_parameter(jobs):
    study = optuna.create_study(direction="maximize", sampler=Sampler(seed=1))
    study.enqueue_trial({"batch": 20})
    study.optimize(mixed, n_trials=100, n_jobs=jobs, catch=OSError)
    study.sampler = pickle.loads(pickle.dumps(study.sampler))
    study.enqueue_trial({"share": 1.0})
    study.optimize(mixed, n_trials=250, n_jobs=jobs, catch=OSError)
    assert study.best_params["rate [1/s]"] == pytest.approx(0.01, rel=0.05)


def test_a_new_sampler_goes_on_from_the_trials_with_constraints_and_two_objectives():
    def objective(trial):
        x, y = (trial.suggest_float(name, -5, 5) for name in "xy")
        trial.set_constraint("high", 1 - y)
        return x**2 + y**2, -((x - 2) ** 2) - y**2

    study = optuna.create_study(directions=["minimize", "maximize"], sampler=Sampler(seed=1))
    study.optimize(objective, n_trials=20)
    study.sampler = Sampler(seed=1)
    study.optimize(objective, n_trials=50)
    assert sum(1 <= own.params["y"] < 1.05 for own in study.best_trials) > 10


def test_a_discrete_space_that_is_used_up_is_drawn_from_at_random():
    study = optuna.create_study(sampler=Sampler(seed=1))
    study.optimize(lambda trial: trial.suggest_int("n", 1, 6), n_trials=12)
    assert sorted(own.value for own in study.trials[:6]) == [1, 2, 3, 4, 5, 6]


def test_it_reaches_more_bbob_targets_than_the_default_sampler():
    """bench/ask_and_tell.py has all functions, and more instances."""

    def targets(sampler, function):
        problem = cocoex.BareProblem("bbob", function, 5, 1)
        study = optuna.create_study(sampler=sampler)
        point = lambda trial: [trial.suggest_float(f"x{i}", -5, 5) for i in range(5)]
        study.optimize(lambda trial: problem(np.array(point(trial))), n_trials=100)
        return np.sum(study.best_value - problem.best_value() <= np.logspace(2, -8, 51))

    own, default = (
        sum(targets(kind(seed=function), function) for function in range(2, 25, 3))
        for kind in (Sampler, optuna.samplers.TPESampler)
    )
    assert own > default
