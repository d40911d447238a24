import pytest

from slas.evaluation.sweep import journal
from slas.evaluation.sweep.runs import drive
from slas.evaluation.sweep.trial import Row, Trial

TRIALS = [Trial({"scenario": "côte.toml", "seed": seed}, drive, ()) for seed in range(3)]


def finish(folder, trials):
    """Add a row for each of `trials`, and say which seeds had one before."""
    with journal.opened(folder, TRIALS) as rows:
        done = [trial.labels["seed"] for trial in TRIALS if rows.row(trial)]
        for trial in trials:
            rows.add(Row(labels=trial.labels))
    return done


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_rows_that_were_saved_again_still_count_and_can_be_added_to(tmp_path, encoding, newline):
    finish(tmp_path, TRIALS[:2])
    path = tmp_path / "rows.jsonl"
    path.write_text(path.read_text(encoding="utf-8"), encoding=encoding, newline=newline)
    assert finish(tmp_path, TRIALS[2:]) == [0, 1]
    assert finish(tmp_path, []) == [0, 1, 2]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_tear_within_a_character_costs_only_its_own_row(tmp_path, encoding):
    finish(tmp_path, TRIALS[:2])
    path = tmp_path / "rows.jsonl"
    path.write_bytes(path.read_text(encoding="utf-8").encode(encoding)[:-7])
    assert finish(tmp_path, TRIALS[1:]) == [0]
    assert finish(tmp_path, []) == [0, 1, 2]
