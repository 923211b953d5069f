"""A blank among numbers is a missing cell, and one error names every bad column."""

import numpy as np
import pandas as pd
import pytest

from mqgm.variables.inputs import check_table, labels_of

ROWS = [[1.5, "2"], ["", " "], [3, ""], [4, ""]]


@pytest.mark.parametrize(
    "wrap", [list, np.array, pd.DataFrame, lambda x: pd.DataFrame(x, dtype=str)]
)
def test_a_blank_is_missing(wrap):
    data = wrap(ROWS)
    assert not labels_of(data)
    expected = [[1.5, 2], [np.nan, np.nan], [3, np.nan], [4, np.nan]]
    np.testing.assert_array_equal(check_table(data).values, expected)


def test_every_bad_column_is_named():
    frame = pd.DataFrame({"a": [1, "two"], "b": [1, 2], "c": ["one", 2]})
    with pytest.raises(ValueError, match=r"'a' of X holds 'two'.*'c' of X holds 'one'"):
        check_table(frame)
