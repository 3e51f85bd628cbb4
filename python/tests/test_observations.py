"""Measurements as pandas and NumPy hold them."""

import pickle
from math import nan as NAN

import gass
import numpy as np
import pandas as pd
import pytest
from test_pandas import BERLIN, DAYS, TABLE, X


def misfit(entry, result):
    search = gass.Search(X, observations={"q": entry})
    search.tell(search.ask(), result)
    return search.best.value


@pytest.mark.parametrize(
    "values",
    [
        [1, NAN, 3],
        [1, None, 3],
        np.ma.array([1, 99, 3], mask=[0, 1, 0]),
        pd.Series([1, None, 3], [7, 2, 4], "Int64"),
        pd.Series([1, NAN, 3], DAYS),
        pd.DataFrame({"q": [1, NAN, 3]}),
    ],
)
def test_a_gap_keeps_its_row(values):
    sigma = pd.array([1, None, 0.5], "Float64")
    assert misfit({"value": values, "sigma": sigma}, {"q": [2, 50, 5]}) == 1 + 16


HOURS = {"start": DAYS[0], "unit": "h"}


@pytest.mark.parametrize(
    ("positions", "simulated", "options"),
    [
        (DAYS, DAYS, {}),
        (BERLIN, DAYS.tz_localize("UTC"), {}),
        (DAYS.to_period("D"), DAYS, {}),
        (DAYS.to_numpy(), DAYS, {}),
        (DAYS.date, DAYS, {}),
        (DAYS, [0, 24, 48], HOURS),
        (DAYS - DAYS[0], DAYS - DAYS[0], {}),
        ((DAYS - DAYS[0]).to_numpy(), [0, 1, 2], {"unit": "d"}),
        (np.array([0.5, 2e6, 4e6]), [0.5, 2e6, 4e6], {}),
    ],
)
def test_positions_come_from_at_or_from_the_index_in_any_order(positions, simulated, options):
    result, at = {"q": [1, 2, 4], "t": simulated}, {"output": "t", **options}
    assert misfit({"value": [5, 2, 3], "at": {**at, "value": positions[::-1]}}, result) == 1 + 4
    assert misfit({"value": pd.Series([5, 2, 3], positions[::-1]), "at": at}, result) == 1 + 4


def test_a_gap_needs_no_position():
    seen = pd.Series([2, NAN, 4], [DAYS[0], pd.NaT, DAYS[2]])
    entry = {"value": seen, "sigma": [0.5, 1, 1], "at": {"output": "t"}}
    assert misfit(entry, {"q": [1, 2, 4], "t": DAYS}) == 4


SEEN, AT = pd.Series([1, 2, 3], DAYS), {"output": "t"}


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"value": SEEN[::-1]}, "value: its index is out of order"),
        ({"value": pd.Series([1, 2], [0.5, 0.1])}, "value: its index is out of order"),
        ({"value": SEEN, "sigma": SEEN[::-1]}, "sigma: its index is that of `value` in another"),
        ({"value": pd.Series([1, 2]), "at": AT}, "value: its index only counts the rows"),
        ({"value": TABLE.set_index(["site", 7]), "at": AT}, "value: its index has several levels"),
        ({"value": TABLE}, "value: expected one column, not 3"),
        ({"value": [1, 2], "at": {**AT, "value": [0, pd.NA]}}, r"at.value\[1\]: .* no position"),
    ],
)
def test_what_cannot_be_matched_is_refused(entry, message):
    with pytest.raises(gass.StudyError, match=f"^observations.q.{message}"):
        misfit(entry, {})


def test_a_function_that_returns_a_table_is_calibrated_to_a_series():
    def model(params):
        hours = pd.date_range("2024-03-30", periods=49, freq="h", tz="UTC", name="time")
        return pd.DataFrame({"q": params["x"] * np.arange(49)}, hours)

    observed = {"q": {"value": pd.Series([144, NAN, 0], BERLIN[::-1]), "at": {"output": "time"}}}
    result = gass.minimize(model, X, observations=observed, evaluations=20)
    assert result.params["x"] == pytest.approx(3) and result.fit["observations"] == 2


def test_a_function_names_its_rows():
    heads = {"value": [13, 11], "at": {"value": ["W3", "W1"], "output": "well"}}
    result = gass.minimize(
        lambda params: {"well": ["W1", "W2", "W3"], "head": [params["a"] + i for i in (1, 2, 3)]},
        {"a": {"min": 0, "max": 30}},
        observations={"head": heads},
        evaluations=20,
    )
    assert result.params["a"] == pytest.approx(10)


def test_a_search_matches_by_name_and_has_a_fit():
    def model(params):
        heads = [params["a"] + params["b"] * i for i in range(4)]
        return {
            "well": ["W0", "W1", "W2", "W3"],
            "head": heads,
            "far": params["a"] + 9 * params["b"],
        }

    at = {"value": ["W3", "W0", "W1", "W2"], "output": "well"}
    observations = {"head": {"value": [16.1, 10.1, 11.9, 13.9], "at": at}}
    variables = {name: {"min": 0, "max": 30} for name in "ab"}
    search = gass.Search(variables, observations=observations, seed=1)
    assert search.fit is None
    for _ in range(40):
        trial = search.ask()
        search.tell(trial, model(trial.params))
    fit = pickle.loads(pickle.dumps(search)).fit
    # By hand: a line through four points, with s² = 0.02 and Student's 4.303.
    assert fit == search.fit and fit["misfit"] == pytest.approx(0.04) and fit["cautions"] == []
    assert fit["std_err"]["b"] == pytest.approx(0.004**0.5, rel=0.01)
    reach = 4.303 * (0.02 * (1 / 4 + 7.5**2 / 5)) ** 0.5
    far = {"low": 28 - reach, "value": 28, "high": 28 + reach}
    assert fit["forecast"]["far"] == pytest.approx(far, rel=0.002)
