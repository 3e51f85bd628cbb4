import math
import pickle
import random
from concurrent.futures import ThreadPoolExecutor

import gass
import numpy as np
import pytest
from conftest import BOX, bowl


def two_goals(params):
    return {"near": bowl()(params), "far": params["x"] ** 2 + params["y"] ** 2}


def go_on(search, function, count, order):
    """With five hands. Returns the inputs that were asked for."""
    asked = []
    for _ in range(count):
        asked.append(search.ask().params)
        if len(search.pending) == 5:
            trial = order.choice(search.pending)
            search.tell(trial, function(trial.params))
    return asked


@pytest.mark.parametrize(
    ("goal", "function"),
    [({"direction": "minimize"}, bowl()), ({"minimize": ["near", "far"]}, two_goals)],
)
def test_results_come_in_any_order_and_a_pickle_goes_on_alike(goal, function):
    search = gass.Search(BOX, seed=1, **goal)
    go_on(search, function, 37, random.Random(1))
    copy = pickle.loads(pickle.dumps(search))
    assert copy.pending == pickle.loads(pickle.dumps(search.pending))
    one, other = (go_on(own, function, 90, random.Random(2)) for own in (search, copy))
    assert one == other and (copy.best, copy.front) == (search.best, search.front)
    assert len(search.front) > 20 if search.best is None else search.best.value < 1e-6


def test_threads_share_a_search_with_a_constraint():
    search = gass.Search(BOX, maximize="gain", constraints={"load": {"max": 1}})

    def work(_):
        trial = search.ask()
        point = np.array(list(trial.params.values()))
        search.tell(trial, {"gain": point.sum(), "load": point @ point, "point": point})

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, range(300)))
    assert search.best.value == pytest.approx(math.sqrt(2), abs=0.01) and search.pending == []
    assert search.best.outputs["point"] == list(search.best.params.values())


def test_a_discrete_space_is_used_up_without_a_repeat():
    search = gass.Search({"n": {"min": 1, "max": 9, "type": "integer"}}, direction="maximize")
    search.add({"n": 4}, 4)
    search.add({"n": 12}, 12)
    asked = []
    with pytest.raises(gass.Exhausted):
        for _ in range(10):
            asked.append(search.ask())
    for trial in asked:
        search.tell(trial, trial.params["n"])
    assert sorted(trial.params["n"] for trial in asked) == [1, 2, 3, 5, 6, 7, 8, 9]
    assert search.best.value == 9


def test_failures_are_never_the_answer_and_never_end_the_search():
    search = gass.Search(BOX, direction="minimize")
    for index in range(300):
        search.tell(search.ask(), [None, math.nan, -math.inf][index % 3])
    assert search.best is None
    search.tell(search.ask(), 7)
    assert search.best.value == 7


def test_a_mistake_leaves_the_trial_pending():
    search, other = (gass.Search(BOX, minimize="mass", seed=seed) for seed in (1, 2))
    trial, foreign = [search.ask(), search.ask()][1], [other.ask(), other.ask()][1]
    for result, kind, message in [
        ({"weight": 1.0}, gass.StudyError, "mass"),
        ({"mass": [1.0, 2.0]}, gass.StudyError, "series"),
        ("heavy", TypeError, "not a number"),
    ]:
        with pytest.raises(kind, match=message):
            search.tell(trial, result)
    with pytest.raises(ValueError, match="another search"):
        search.tell(foreign, {"mass": 1})
    trial.params.clear()
    search.tell(trial, {"mass": 2})
    with pytest.raises(ValueError, match="told already"):
        search.tell(trial, {"mass": 1})
    for params, message in [
        ({"x": 1}, "`y` is missing"),
        ({"x": 1, "y": "a"}, "`y` cannot be a"),
        ({"x": 1, "y": [1, 2]}, "size of `y`"),
        ({"x": 1, "y": 1, "z": 1}, "no variable `z`"),
    ]:
        with pytest.raises(ValueError, match=message):
            search.add(params, {"mass": 1})
    assert search.best.value == 2
    with pytest.raises(gass.StudyError, match=r"^variables\.x"):
        gass.Search({"x": {"min": 1}}, direction="minimize")
    with pytest.raises(gass.StudyError, match="no goal"):
        gass.Search(BOX)
