import re

import pytest
from track_files import FOOT, Car, high_sim, ngsim, ngsim_rows, portal, prepared

from slas.common.errors import InputError
from slas.services.world import sources
from slas.services.world.tracks.table import read_table

pytest.importorskip("pandas", reason="needs the tracks extra")

CARS = [Car(1, 1, 250, 20), Car(2, 2, 300, 25, length=12)]
EPOCH = 1118846979700


def with_rows(change):
    return lambda text: "\n".join([text.splitlines()[0], *change(text.splitlines()[1:])])


def grouped(text):
    return re.sub(r"(?<![\d.])(\d)(\d{3})(?!\d)", r"\1_\2", text)


SAVED_AS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16 with tabs": lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "points for thousands": lambda text: re.sub(r"(?<=\d)_", ".", grouped(text).replace(",", ";").replace(".", ",")),
    "commas for thousands": lambda text: re.sub(r"(\d)_([\d.]+)", r'"\1,\2"', grouped(text)),
    "upper case": str.upper,
    "title line": lambda text: f"Tracks, first try\n\n{text}",
    "joined to itself": lambda text: text + text,
    "unsorted": with_rows(reversed),
    "empty rows": with_rows(lambda rows: [*rows[:5], "", ",,,", "  ", *rows[5:]]),
}


@pytest.mark.parametrize("layout", [high_sim, ngsim])
@pytest.mark.parametrize("form", SAVED_AS)
def test_reads_the_same_however_it_was_saved(tmp_path, layout, form):
    assert prepared(tmp_path, SAVED_AS[form](layout(CARS))) == prepared(tmp_path, layout(CARS))


def test_the_three_forms_of_ngsim_read_the_same(tmp_path):
    table = "\n".join("  " + row.replace(",", "   ") for row in ngsim_rows(CARS))
    titled = prepared(tmp_path, ngsim(CARS))
    assert prepared(tmp_path, table) == titled == prepared(tmp_path, portal(("us-101", EPOCH, CARS)))


@pytest.mark.parametrize(("layout", "length", "y"), [(high_sim, 4.5, 0), (ngsim, 12, -12 * FOOT)])
def test_gives_centres_in_metres_with_the_leftmost_lane_first(tmp_path, layout, length, y):
    (other,) = prepared(tmp_path, layout(CARS), vehicle=1).tracks
    assert (other.x[0], other.y[0], other.speed[0], other.length) == pytest.approx((50, y, 25, length), abs=0.01)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("1,9001,abc,1", "line 3: local_y_ft is 'abc', but must be a number"),
        ('1,9001,"822,4",1', "line 3: local_y_ft is '822,4'"),
        ("1,9001,,1", "line 3: local_y_ft is empty"),
        ("1,9001,N/A,1", "line 3: local_y_ft is empty or marked as missing, but must be a number. Correct"),
        ("1,9001,inf,1", "line 3: local_y_ft is 'inf'"),
        ("1,9001,822.4,1.5", "line 3: lane_num is '1.5', but must be a whole number"),
        ("1,9001,822,4,1", "line 3 has more than 4 cells"),
        ('1,9001,"822.4,1', "line 3 opens a quote"),
        ("1,9000,900.0,1", "lines 2 and 3 put vehicle 1 in two places"),
    ],
)
def test_a_bad_row_is_named_by_its_line(tmp_path, row, message):
    with pytest.raises(InputError, match=f"tracks.csv: {message}"):
        prepared(tmp_path, with_rows(lambda rows: [rows[0], row, *rows[2:]])(high_sim(CARS)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        (high_sim([]), "no rows"),
        ("t,x,y\n1,2,3", "not a known layout"),
        (high_sim(CARS).replace("lane_num", "lain"), "lacks the HIGH-SIM column lane_num"),
        (high_sim([Car(1, -1, 0, 20)]), "no vehicle is on a main lane"),
        (high_sim([Car(1, 0, 500, -20)]), "no vehicle drives forward"),
        (portal(("Lankershim", EPOCH, CARS)), "urban street"),
    ],
    ids=lambda value: value[:20],
)
def test_an_unusable_file_is_refused_with_the_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        prepared(tmp_path, text)


def test_sites_and_periods_that_repeat_ids_are_kept_apart(tmp_path):
    periods = [("us-101", EPOCH + 900_000, 30), ("us-101", EPOCH, 20), ("i-80", EPOCH, 10), ("peachtree", EPOCH, 5)]
    text = portal(*((site, epoch, [Car(1, 1, 0, speed)]) for site, epoch, speed in periods))
    assert [round(prepared(tmp_path, text, vehicle=1, period=n).start.speed) for n in (1, 2, 3)] == [10, 20, 30]
    with pytest.raises(InputError, match=r"1 \(i-80\), 2 \(us-101\), 3 \(us-101\). Set tracks.period"):
        prepared(tmp_path, text, vehicle=1)


def test_an_id_that_is_used_again_is_another_vehicle(tmp_path):
    text = ngsim([Car(1, 1, 0, 10, stays=30), Car(2, 2, 0, 20, stays=5), Car(2, 2, 0, 20, enters=15)])
    assert [track.id for track in prepared(tmp_path, text, vehicle=1).tracks] == ["2", "2.2"]


def test_the_portals_own_export_is_read_and_then_refused_as_urban(shared):
    path = shared / "data/tracks/portal_export_peachtree_first1000.csv"
    table = read_table(path.read_text(encoding="utf-8-sig"))
    assert [table.columns[name][1] for name in ("vehicle", "frame", "along", "length")] == [352, 3379, 4.566, 15]
    with pytest.raises(InputError, match=r"1000 rows, of 77 vehicles, are from an urban street \(peachtree\)"):
        sources.load(str(path), 0)
