from types import SimpleNamespace

import pandas as pd
import pytest

from common.claims import IN_ADVANCE, Claim, after_a_result, write_claims
from common.figures import draw_figure
from common.looks import look
from common.tables import read_table, write_table
from publish.verdict import counts


def job_of_size(size):
    return SimpleNamespace(config={"size": size})


def test_a_table_reads_back_exactly(tmp_path):
    frame = pd.DataFrame({"=name": ["=a", "NA", 'x,"y'], "value": [0.1 + 0.2, -1e-9, None]})
    write_table(job_of_size("quick"), frame, str(tmp_path / "t.csv"))
    assert "'=a" in (tmp_path / "t.csv").read_text()
    pd.testing.assert_frame_equal(read_table(tmp_path / "t.csv"), frame, check_exact=True)


@pytest.mark.parametrize("later", ["2011-01-02", "2011-01-01 12:00"])
def test_a_time_is_written_alike_whatever_stands_beside_it(tmp_path, later):
    frame = pd.DataFrame({"issued": [pd.Timestamp("2011-01-01"), pd.Timestamp(later)]})
    write_table(job_of_size("paper"), frame, str(tmp_path / "t.csv"))
    assert read_table(tmp_path / "t.csv")["issued"][0] == "2011-01-01 00:00:00"


@pytest.mark.parametrize("size", ["quick", "paper"])
def test_only_reduced_outputs_are_marked(tmp_path, size):
    files = [tmp_path / f"t.{suffix}" for suffix in ("csv", "md", "tex", "svg")]
    write_table(job_of_size(size), pd.DataFrame({"a": [1.0]}), [str(file) for file in files[:3]])
    with draw_figure(job_of_size(size), [str(files[3])]) as figure:
        figure.subplots()
    assert ["reduced" in file.read_text().lower() for file in files] == [size != "paper"] * 4


def test_a_figure_that_fails_writes_nothing(tmp_path):
    with pytest.raises(KeyError), draw_figure(job_of_size("quick"), [str(tmp_path / "f.png")]):
        raise KeyError
    assert not list(tmp_path.iterdir())


def test_a_failed_claim_needs_a_reason(tmp_path):
    claim = Claim("It is fast", "100", "3", "ours >= 100", holds=False)
    with pytest.raises(ValueError, match="It is fast"):
        write_claims(job_of_size("paper"), [claim], str(tmp_path / "claims.csv"))


def test_methods_differ_in_colour_and_a_new_one_gets_its_own():
    names = ["mqgm", "mqgm_paper", "mb", "glasso", "spacejam", "nonparanormal", "tiger", "laplace"]
    assert len({look(name).color for name in [*names, "mine"]}) == len(names) + 1


def test_the_verdict_counts_four_outcomes(tmp_path):
    claims = [
        Claim("a", "1", "1", "r", True, "unused", "partly", IN_ADVANCE),
        *[Claim("b", "1", "2", "r", False, "why", "partly", after_a_result("eased"))] * 2,
        *[Claim("c", "1", "3", "r", False, "why")] * 3,
        *[Claim("d", "1", "4", "r", False, "why", "not comparable")] * 4,
    ]
    write_claims(job_of_size("paper"), claims, str(tmp_path / "claims.csv"))
    table = read_table(tmp_path / "claims.csv")
    assert table["holds"].tolist() == table["reason"].isna().tolist() == [True] + [False] * 9
    assert counts(table) == (
        "Of 10 claims, 1 hold, 2 hold partly, 3 fail and 4 are not comparable. "
        "1 of the rules were fixed in advance."
    )
