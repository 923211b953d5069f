"""Answers in words get the order of their scale, and other words get none."""

import numpy as np
import pytest
from table_files import csv, read

from mqgm.tables.scales import scale_order


@pytest.mark.parametrize(
    "scale",
    [
        "Strongly disagree/Disagree/Somewhat disagree/Neither agree nor disagree/Somewhat agree"
        "/Agree/Strongly agree",
        "Disagree strongly/Disagree a little/Neutral/Agree a little/Agree strongly",
        "very_dissatisfied/dissatisfied/satisfied/very_satisfied",
        "Not at all important/Slightly important/Moderately important/Extremely important",
        "Very difficult/Difficult/Easy",
        "Never/Rarely/Sometimes/Often/Always",
        "Not at all/Several days/More than half the days/Nearly every day",
        "None/Mild/Moderate/Severe",
        "Poor/Fair/Good/Very good/Excellent",
        "1 - Never/2/3/10 - Always",
        "Never (0)/Often (1)/Always (2)",
    ],
)
def test_usual_scales(scale):
    labels = scale.split("/")
    assert scale_order(sorted(labels)) == scale_order(reversed(labels)) == labels


@pytest.mark.parametrize(
    "labels",
    [
        ["red", "green"],
        ["Agree"],
        ["Agree", "Never"],
        ["Fair", "Good", "Premium"],
        ["1 North", "2 East", "3 West"],
        ["1 day", "2 days", "3 days"],
        ["Often", "Frequently"],
        [1, 2],
        [],
    ],
)
def test_other_labels_have_no_order(labels):
    assert scale_order(labels) is None


@pytest.mark.parametrize(
    ("answers", "numbers"),
    [
        (["Mild", "None", "Severe", "", "NA"], [2, 1, 3, np.nan, np.nan]),
        (["agree", "Disagree", "Don't know", "AGREE "], [2, 1, np.nan, 2]),
        (["5 - Always", "2", "1 - Never", "4", "3"], [5, 2, 1, 4, 3]),
        (["Always", "2", "Never", "4", "3"], [5, 2, 1, 4, 3]),
        (["0 (no pain)", "3", "10 (worst pain)", "3", "7"], [0, 3, 10, 3, 7]),
    ],
)
def test_a_column_of_answers(answers, numbers):
    table = read(csv(["x", "q"], *enumerate(answers)))
    np.testing.assert_array_equal(table.to_frame()["q"], numbers)
    assert "in order" in table.columns["q"].remark


def test_a_first_row_of_labelled_ends_is_data():
    rows = [["1 - Never", "5 - Always"], [2, "5 - Always"], ["1 - Never", 3], *[[2, 4], [3, 2]] * 3]
    table = read(csv(["a", "b"], *rows))
    assert table.to_frame().iloc[0].tolist() == [1, 5] and not table.notes


def test_a_stray_remark_is_no_labelled_end():
    table = read(csv(["x", "q"], *enumerate([1, 2, 3, "4 approx", 4, 5])))
    with pytest.raises(ValueError, match="'4 approx' in row 5"):
        table.numbers("q")


def test_columns_on_one_scale_and_later_tables_are_numbered_alike():
    table = read("a,b\nNever,Always\nOften,Never\nAlways,Always\n")
    assert table.numbers("b").tolist() == [3, 1, 3]
    levels = table.columns["a"].levels
    later = read("a,b,c,d\nalways,Often,3,Often\nOften,Often,1,Soon\n")
    assert [later.coded(name, levels).tolist() for name in "abc"] == [[3, 2], [2, 2], [3, 1]]
    with pytest.raises(ValueError, match=r"'Soon' in row 3.*'Never', 'Often', 'Always'"):
        later.coded("d", levels)


def test_gaps_among_labels():
    table = read("x,a,b\n1,red,EU\n2,NA,NA\n3,None,AS\n4,unknown,EU\n", missing=["unknown"])
    assert table.labels("a") == ["red", "", "None", ""]
    assert table.labels("a", keep=["NA"])[1] == table.labels("b")[1] == "NA"
