"""Results as pandas and NumPy hold them."""

import datetime

import gass
import numpy as np
import pandas as pd
import pytest

X = {"x": {"min": 0, "max": 9}}
DAYS = pd.date_range("2024-03-30", periods=3)
SECONDS = [1711756800.0, 1711843200.0, 1711929600.0]
# The clocks go forward on the second of these days.
BERLIN = DAYS.tz_localize("UTC").tz_convert("Europe/Berlin")


def outputs(result, goal="x"):
    search = gass.Search(X, minimize=goal)
    search.tell(search.ask(), result)
    return search.best.outputs


@pytest.mark.parametrize(
    ("series", "expected"),
    [
        (pd.Series([1, 2, 3], [0.0, 2e6, 4e6]), [1, 2, 3]),
        (pd.Series([1, 2, 3], [2.5, 0.5, 1.5]), [1, 2, 3]),
        (pd.Series([1, 2, 3], pd.interval_range(0, 3e6, 3)), [1, 2, 3]),
        (pd.Series([1, 2, 3], ["magnitude", "mask", "columns"]), [1, 2, 3]),
        (pd.Series([1, 2, 3], DAYS[::-1]), [1, 2, 3]),
        (pd.Series([1, 2, 3], dtype="category"), [1, 2, 3]),
        (pd.Series([1, None, 3], dtype="Int64"), [1, None, 3]),
        (pd.Series([True, None, False], dtype="boolean"), [1, None, 0]),
        (pd.Series([1.5, pd.NA, None], dtype=object), [1.5, None, None]),
        (pd.array([1.5, None], "Float64"), [1.5, None]),
        (pd.Index([3.0, 1.0]), [3, 1]),
        (pd.DataFrame({"only": [1, 2]}, [5e6, 6e6]), [1, 2]),
        (np.ma.array([1, 2, 3], mask=[0, 1, 0]), [1, None, 3]),
        (DAYS, SECONDS),
        (DAYS.as_unit("s"), SECONDS),
        (DAYS.to_period("D"), SECONDS),
        (pd.Series(DAYS.date), SECONDS),
        (pd.Series(BERLIN, [0.0, 2e6, 4e6]), SECONDS),
        (pd.Series([BERLIN[0], pd.NaT]), [SECONDS[0], None]),
        ([DAYS[0], pd.NaT], [SECONDS[0], None]),
        (np.ma.array(DAYS.to_numpy(), mask=[0, 1, 0]), [SECONDS[0], None, SECONDS[2]]),
        (pd.Series(pd.to_timedelta([1.5, None], "h")), [5400, None]),
        ([datetime.time(1, 30), datetime.time(2)], [5400, 7200]),
    ],
)
def test_a_series_is_read_by_position(series, expected):
    assert outputs({"s": series})["s"] == expected


def test_a_duration_is_seconds_also_as_the_value():
    for duration in [np.timedelta64(90 * 10**9, "ns"), pd.Timedelta(90, "s")]:
        assert outputs(duration, "value") == {"value": 90}


TABLE = pd.DataFrame({"magnitude": [1, 2, 3], "site": list("abc"), 7: [4, 5, 6]})
COLUMNS = {"magnitude": [1, 2, 3], "7": [4, 5, 6]}


@pytest.mark.parametrize(
    ("result", "expected"),
    [
        (TABLE, COLUMNS),
        (TABLE.set_index(7), COLUMNS),
        (TABLE.set_index(["site", 7, "magnitude"]), COLUMNS),
        (TABLE.set_index(DAYS), {**COLUMNS, "index": SECONDS}),
        (TABLE.set_index(BERLIN.rename("day")), {**COLUMNS, "day": SECONDS}),
        (TABLE[["magnitude", 7]].to_records(index=False), COLUMNS),
        (pd.DataFrame({("q", "low"): [1, 2], ("t", ""): [3, 4]}), {"q.low": [1, 2], "t": [3, 4]}),
        ({"a": 1, "b": TABLE}, {"a": 1, "b.magnitude": [1, 2, 3], "b.7": [4, 5, 6]}),
        ({"a": 1, "outputs": TABLE}, {"a": 1, **COLUMNS}),
        (pd.Series({"mass": 2, "sag": 0.5}), {"mass": 2, "sag": 0.5}),
        (pd.Series([1, 2, 3], DAYS, name="q"), {"q": [1, 2, 3], "index": SECONDS}),
        (pd.Series([4], [9]), {"value": 4}),
    ],
)
def test_a_table_gives_its_columns_and_an_index_that_means_something(result, expected):
    assert outputs(result) == expected


def test_a_table_of_one_row_gives_a_goal():
    assert outputs(pd.DataFrame([{"mass": 2.5}]), "mass") == {"mass": 2.5}


def test_a_label_that_stands_twice_is_refused():
    with pytest.raises(ValueError, match="'q' twice"):
        outputs(pd.DataFrame([[1, 2]], columns=["q", "q"]))


def test_rows_may_be_added_and_a_missing_result_is_a_failure():
    search = gass.Search(X, minimize="mass")
    for _, row in pd.DataFrame({"x": [1, 2], "mass": [5.0, 4.0]}).iterrows():
        search.add(row[["x"]], row)
    for result in [pd.NA, pd.NaT, np.ma.masked]:
        search.tell(search.ask(), result)
    assert (search.best.params, search.best.value, search.pending) == ({"x": 2}, 4, [])
