"""The pickles of release 2436574, and programs against its interface, which must pass unchanged.

What a pickled search proposes next is not pinned, since a later release may search differently.
"""

import dataclasses
import datetime
import inspect
import json
import pickle
from pathlib import Path

import gass
import pytest
from conftest import BOX, bowl
from gass.optuna import Sampler
from pickled import FIXTURES, KINDS, advance, contents, objective, simulate


def unpickle(kind):
    record = json.loads((FIXTURES / f"{kind}-format-2.json").read_text())
    return record, *pickle.loads((FIXTURES / f"{kind}-format-2.pickle").read_bytes())


def holds(found, recorded):
    """Later releases may add fields."""
    if isinstance(recorded, dict):
        return all(name in found and holds(found[name], recorded[name]) for name in recorded)
    if isinstance(recorded, list):
        return len(found) == len(recorded) and all(map(holds, found, recorded))
    return found == (pytest.approx(recorded, rel=1e-12) if type(recorded) is float else recorded)


@pytest.mark.parametrize("kind", KINDS)
def test_a_pickle_keeps_its_answer_and_its_pending_trials(kind):
    record, search, trials, told = unpickle(kind)
    assert len(trials) == KINDS[kind][3] and (search.best or search.front)
    for copy in (pickle.loads(pickle.dumps(search)), search):
        assert holds(contents(copy), record["contents"]) and copy.pending == trials
        with pytest.raises(ValueError, match="told already"):
            copy.tell(told, simulate(told))
        for trial in reversed(trials):
            copy.tell(trial, simulate(trial))
        assert copy.pending == [] and copy.ask().id > record["last_id"]


@pytest.mark.parametrize("kind", KINDS)
def test_a_pickle_goes_on_to_converge(kind):
    _, search, _, _ = unpickle(kind)
    best, front = search.best, search.front
    advance(search, 150 if kind == "fit" else 600, 0)
    if kind == "front":
        assert len(search.front) > 2 * len(front)
        for goal in ("loss", "far"):
            assert min(design.goals[goal] for design in search.front) < 0.01
    elif kind == "noisy":
        assert search.best.value < 0.02 and search.best.samples > 2
    else:
        assert search.best.value < 1e-8 < best.value


def test_a_pickled_search_of_one_value_goes_on():
    """It had 40 trials of `bowl`, of which 4 are pending."""
    search = pickle.loads((FIXTURES / "search-format-2.pickle").read_bytes())
    assert len(search.pending) == 4 and search.ask().id >= 40
    # Up to half may explore the whole box.
    assert sum(bowl()(search.ask().params) < 1 for _ in range(6)) >= 3 and search.best.value < 0.01


def test_a_pickled_optuna_study_goes_on():
    study = pickle.loads((FIXTURES / "study-format-2.pickle").read_bytes())
    assert len(study.trials) == 20 and study.best_value > 1e-6
    study.optimize(objective, n_trials=150)
    assert study.best_value < 1e-6


def test_the_names_and_signatures_stay():
    names = "Design Error Exhausted ObjectiveError Result Run Search StudyError Trial __version__"
    assert {*names.split(), "load", "maximize", "minimize"} <= set(gass.__all__)
    assert isinstance(gass.__version__, str) and issubclass(gass.StudyError, ValueError)
    for error in (gass.Exhausted, gass.ObjectiveError, gass.StudyError):
        assert issubclass(error, gass.Error)
    for function, parameters in [
        (gass.minimize, "function variables"),
        (gass.maximize, "function variables"),
        (gass.load, "path"),
        (gass.Run, "path"),
        (gass.Run.top, "self count"),
        (gass.Run.series, "self name"),
        (gass.Run.report, "self path"),
        (gass.Search, "variables direction"),
        (gass.Search.tell, "self trial result"),
        (gass.Search.add, "self params result"),
        (Sampler, "seed noisy"),
        (gass.Design, "params outputs id value goals constraints std_err samples"),
        (gass.Trial, "id seed params"),
    ]:
        expected = parameters.split()
        assert list(inspect.signature(function).parameters)[: len(expected)] == expected
    fields = "run stop evaluations failed iterations best closest front fit importance"
    assert set(fields.split()) <= {field.name for field in dataclasses.fields(gass.Result)}


def test_a_program_with_every_option_optimises_amends_and_reads_its_run():
    def model(params, seed):
        x, y = params["x"], params["y"]
        return {"gain": -((x - 1) ** 2) - y**2, "heat": x + y, "wave": [x, y], "drawn": seed}

    unused = "minimize observations history objective files links fail_if algorithm stop iterations"
    unused += " target patience failures outage gpus listen tls http rerun_stragglers"
    options = {
        **dict.fromkeys(unused.split()),
        "maximize": "gain",
        "seed": 3,
        "outputs": {"twice": "2 * heat"},
        "noisy": False,
        "constraints": {"cool": "twice <= 8"},
        "timeout": datetime.timedelta(minutes=5),
        "retries": 1,
        "population": 8,
        "asynchronous": False,
        "time": "1h",
        "slots": 2,
        "threads": 1,
        "work_dir": Path("work"),
        "out": Path("a.run"),
        "progress": False,
        "fresh": False,
        "same_simulator": False,
        "insecure": False,
    }
    result = gass.maximize(model, BOX, evaluations=120, **options)
    assert (result.stop, result.evaluations, result.failed) == ("evaluations", 120, 0)
    assert result.iterations == 15 and (result.closest, result.front, result.fit) == (
        None,
        [],
        None,
    )
    best = result.best
    assert (result.value, result.params, result.outputs) == (best.value, best.params, best.outputs)
    assert best.value > -1e-3 and best.constraints["cool"] == best.outputs["twice"]
    assert (best.goals, best.std_err, best.samples) == ({}, None, 1)

    run = gass.load("a.run")
    assert run.best == result.run.best == run.result.best == run.top(3)[0] == best
    assert run.front == [] and run.status()["state"] == "finished"
    assert run.history[best.id]["params"] == best.params and len(run.dataframe()) == 120
    assert run.series("wave")[best.id] == list(best.params.values())
    assert run.report("a.html") == Path("a.html").read_text()

    options["minimize"] = "heat"
    both = gass.maximize(model, BOX, evaluations=160, amend=True, **options)
    assert both.best is None and set(both.front[0].goals) == {"gain", "heat"}


def test_a_program_asks_and_tells():
    unused = dict.fromkeys(["minimize", "maximize", "outputs", "constraints", "observations"])
    search = gass.Search(BOX, direction="minimize", seed=1, noisy=False, **unused)
    search.add(params={"x": 0, "y": 0}, result=5)
    assert search.best.value == 5
    for _ in range(40):
        trials = [search.ask() for _ in range(3)]
        assert search.pending == trials and all(1 <= trial.seed < 2**31 for trial in trials)
        for trial in reversed(trials):
            search.tell(trial=trial, result=bowl()(trial.params))
    assert search.best.value < 1e-4 and search.front == []
