import copy
import math
import multiprocessing
import pickle

import cocoex
import numpy as np
import optuna
import pytest
from conftest import ROOT
from gass.optuna import Sampler
from optuna import pruners
from optuna.testing import pytest_samplers

optuna.logging.set_verbosity(optuna.logging.ERROR)


class TestOptunasOwnChecks(
    pytest_samplers.BasicSamplerTestCase,
    pytest_samplers.RelativeSamplerTestCase,
    pytest_samplers.MultiObjectiveSamplerTestCase,
):
    """The fourth class there is for samplers that refuse several objectives."""

    @pytest.fixture
    def sampler(self):
        return lambda: Sampler(seed=1)


def bowl(names="abcd", low=-5, high=5, centre=1.5):
    return lambda trial: sum((trial.suggest_float(own, low, high) - centre) ** 2 for own in names)


def new_study(seed=1, **options):
    return optuna.create_study(sampler=Sampler(seed=seed), **options)


def points(trials):
    return [tuple(own.params.values()) for own in trials]


def best_since(study, number):
    held = [own for own in study.trials[number:] if max(own.constraints.values(), default=0) <= 0]
    return min(own.value for own in held if own.state.name == "COMPLETE")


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


@pytest.mark.parametrize(
    "pruner",
    [
        pruners.HyperbandPruner(1, 9),
        pruners.MedianPruner(),
        pruners.NopPruner(),
        pruners.PatientPruner(pruners.MedianPruner(), 1, min_delta=0),
        pruners.PercentilePruner(10),
        pruners.SuccessiveHalvingPruner(),
        pruners.ThresholdPruner(lower=-30),
        pruners.WilcoxonPruner(),
    ],
    ids=lambda own: type(own).__name__,
)
def test_it_converges_under_every_pruner(pruner):
    def objective(trial):
        loss = bowl()(trial)
        for step in range(9):
            trial.report(-loss - 1 / (step + 1), step)
            # Wilcoxon's test is slow, so it is made once.
            is_due = step == 4 or not isinstance(pruner, pruners.WilcoxonPruner)
            if is_due and trial.should_prune():
                raise optuna.TrialPruned
        return -loss

    study = new_study(study_name="pruned", direction="maximize", pruner=pruner)
    study.optimize(objective, n_trials=120)
    assert study.best_value > -1e-3


def test_one_sampler_serves_studies_in_turn_and_at_once_even_of_one_name():
    sampler = Sampler(seed=1)
    first, second = (optuna.create_study(study_name="a", sampler=sampler) for _ in range(2))
    first.optimize(bowl(), n_trials=20)
    for trial in first.trials * 2:
        second.add_trial(
            optuna.create_trial(
                params=trial.params,
                distributions=trial.distributions,
                value=sum((own + 2) ** 2 for own in trial.params.values()),
            )
        )
    second.optimize(bowl(centre=-2), n_trials=80)
    assert second.best_value < 1e-3

    low = optuna.create_study(study_name="a", sampler=sampler)
    high = optuna.create_study(direction="maximize", sampler=sampler)
    for _ in range(80):
        low.optimize(bowl("xy"), n_trials=1)
        high.optimize(lambda trial: -bowl("xyz", centre=-3)(trial), n_trials=1)
    assert low.best_value < 1e-3 and high.best_value > -1e-3


@pytest.mark.parametrize(
    ("before", "after", "least"),
    [
        (bowl(low=-1, high=1), bowl(), 0),
        (bowl(), bowl(low=2, high=3), 1),
        (bowl(low=-5, high=-4), bowl(low=0, high=9), 0),
        (bowl(low=1, high=1), bowl(), 0),
        (bowl("ab"), bowl(), 0),
        (bowl("ab"), lambda trial: 7 + bowl(centre=-2)(trial), 7),
        (bowl(), bowl("ab", centre=-2), 0),
        (bowl(), bowl("wxyz"), 0),
    ],
    ids=["wider", "narrower", "moved", "freed", "added", "added and worse", "removed", "renamed"],
)
def test_it_follows_a_change_of_the_space(before, after, least):
    study = new_study()
    study.optimize(before, n_trials=40)
    study.optimize(after, n_trials=150)
    assert best_since(study, 40) == pytest.approx(least, abs=1e-3)


def test_a_range_may_depend_on_another_parameter_or_be_beyond_the_limits_of_a_study():
    def objective(trial):
        outer = trial.suggest_float("outer", 1, 10)
        inner = trial.suggest_float("inner", 0, outer)
        large = trial.suggest_int("large", 0, 2**63 - 1)
        return (outer - 6) ** 2 + (inner - 2) ** 2 + (large / 2**60 - 3) ** 2

    study = new_study()
    study.optimize(objective, n_trials=150)
    assert study.best_value < 1e-3


def test_the_parameters_of_a_branch_are_searched():
    def objective(trial):
        if trial.suggest_categorical("kind", ["flat", "deep"]) == "flat":
            return 30 + bowl("x")(trial)
        return bowl("abc")(trial)

    study = new_study()
    study.optimize(objective, n_trials=200)
    assert study.best_value < 1e-3


@pytest.mark.parametrize("elsewhere", [None, -math.inf])
def test_a_constraint_that_is_not_set_holds(elsewhere):
    def objective(trial):
        loss = bowl()(trial)
        if trial.params["a"] < 0:
            trial.set_constraint("left", trial.params["b"])
        elif elsewhere:
            trial.set_constraint("left", elsewhere)
        return loss

    study = new_study()
    study.enqueue_trial({"a": -3.0, "b": 1.0})
    study.optimize(objective, n_trials=120)
    assert study.best_value < 1e-3


def test_a_constraint_may_be_added_and_removed():
    def limited(trial):
        loss = bowl()(trial)
        trial.set_constraint("low", trial.params["a"] - 0.5)
        return loss

    study = new_study()
    study.optimize(bowl(), n_trials=60)
    study.optimize(limited, n_trials=120)
    assert best_since(study, 60) == pytest.approx(1, abs=0.01)
    study.optimize(bowl(centre=3), n_trials=120)
    assert best_since(study, 180) < 1e-3


def test_enqueued_trials_may_fix_a_parameter_time_after_time_or_leave_the_range():
    study = new_study()
    study.enqueue_trial({"a": 50.0})
    with pytest.warns(UserWarning, match="out of range"):
        study.optimize(bowl(), n_trials=1)
    for _ in range(150):
        study.enqueue_trial({"a": 0.5})
    study.optimize(bowl(), n_trials=150)
    assert study.best_value == pytest.approx(1, abs=0.01)
    study.optimize(bowl(), n_trials=120)
    assert study.best_value < 1e-3


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda own: pickle.loads(pickle.dumps(own))]
)
@pytest.mark.parametrize("is_reseeded", [False, True])
@pytest.mark.parametrize("age", [0, 5, 40])
def test_copies_of_a_sampler_give_different_points(clone, is_reseeded, age):
    study = new_study()
    study.optimize(bowl(), n_trials=age)
    for study.sampler in [clone(study.sampler) for _ in range(4)]:
        if is_reseeded:
            study.sampler.reseed_rng()
        bowl()(study.ask())
    assert len(set(points(study.trials))) == age + 4


def test_a_pickled_study_goes_on_as_the_original_does():
    study = new_study()
    study.optimize(bowl(), n_trials=15)
    twin = pickle.loads(pickle.dumps(study))
    for own in study, twin:
        own.optimize(bowl(), n_trials=15)
    assert points(study.trials) == points(twin.trials)


def test_a_sampler_pickled_by_an_earlier_release_goes_on():
    """It had 10 trials of another study."""
    stored = ROOT / "python/tests/fixtures/sampler-format-2.pickle"
    study = optuna.create_study(sampler=pickle.loads(stored.read_bytes()))
    study.optimize(bowl(), n_trials=80)
    assert study.best_value < 1e-3


def test_forked_processes_share_a_study():
    journal = optuna.storages.journal.JournalFileBackend("journal")
    study = new_study(study_name="a", storage=optuna.storages.JournalStorage(journal))
    study.optimize(bowl(), n_trials=3)

    def work():
        storage = optuna.storages.JournalStorage(journal)
        own = optuna.load_study(study_name="a", storage=storage, sampler=study.sampler)
        own.optimize(bowl(), n_trials=10)

    processes = [multiprocessing.get_context("fork").Process(target=work) for _ in range(3)]
    for step in ["start", "join"]:
        for process in processes:
            getattr(process, step)()
    # Which point a process gets depends on their timing, but the first ones are all new.
    assert len(set(points(study.trials[:6]))) == 6
    assert [own.state.name for own in study.trials] == ["COMPLETE"] * 33


def test_samplers_that_take_turns_go_on_from_each_others_best():
    study, samplers = new_study(), [Sampler(seed=1) for _ in range(4)]
    for _ in range(30):
        running = []
        for study.sampler in samplers:
            trial = study.ask()
            running.append((trial, bowl()(trial)))
        for trial, value in running:
            study.tell(trial, value)
    assert len(set(points(study.trials))) == 120 and study.best_value < 1e-6


def test_too_many_objectives_are_refused_at_the_first_trial():
    with pytest.raises(ValueError, match="directions: .* up to 6, not 7"):
        bowl()(new_study(directions=["minimize"] * 7).ask())


def test_it_reaches_more_bbob_targets_than_the_default_sampler():
    """bench/efficiency/ask_and_tell.py has all functions, and more instances."""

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
