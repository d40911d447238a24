import itertools
import json
from collections import Counter

import pytest
from stamped_runs import stamped_run

from slas.common.record import Record, Recorder
from slas.common.topics import TOPICS
from slas.evaluation.latency.analysis import analyse
from slas.evaluation.latency.trace import write_trace


def traced(record):
    path = record.path.with_name("trace.json")
    write_trace(record, path)
    return json.loads(path.read_text())["traceEvents"]


def tracks(events):
    return {event["pid"]: event["args"]["name"] for event in events if event["name"] == "process_name"}


def arrows(events):
    """The pairs of slices that a viewer joins. It binds each end to the slice around it on the same thread."""
    slices = [event for event in events if event["ph"] == "X"]
    for track in tracks(events):
        own = sorted((each["ts"], each["ts"] + each["dur"]) for each in slices if each["pid"] == track)
        assert all(end <= start for (_, end), (start, _) in itertools.pairwise(own))

    def around(event):
        on_thread = (each for each in slices if (each["pid"], each["tid"]) == (event["pid"], event["tid"]))
        (found,) = (each for each in on_thread if each["ts"] < event["ts"] < each["ts"] + each["dur"])
        return found

    begun = {}
    for event in sorted((event for event in events if event["ph"] in "sf"), key=lambda event: event["ts"]):
        flow = event["cat"], event["name"], event["id"]
        if event["ph"] == "s":
            assert flow not in begun
            begun[flow] = around(event)
        else:
            assert event["bp"] == "e"  # or else it would bind to the next slice
            yield begun.pop(flow), around(event)
    assert not begun


def test_each_service_has_a_track_and_each_message_an_arrow_to_the_steps_that_used_it(sleepy_run):
    events = traced(sleepy_run)
    assert list(tracks(events).values()) == ["world", "perception", "prediction", "slas", "control"]
    joined = list(arrows(events))
    for source, target in joined:
        assert tracks(events)[target["pid"]] in TOPICS[source["name"]].subscribers
        assert target["args"]["time"] - source["args"]["time"] == pytest.approx(0.05 * (target["name"] == "state"))
    sent = {(entry.topic, entry.header["seq"]) for entry in sleepy_run.entries()}
    assert sent - {(source["name"], source["args"]["seq"]) for source, _ in joined} == {("state", 20)}


@pytest.mark.parametrize("bare", [(), TOPICS])
def test_arrows_bind_when_services_fall_behind_or_leave_out_their_stamps(tmp_path, bare):
    events = traced(stamped_run(tmp_path, slow={("command", 3): 160.0, ("scene", 9): 0.0}, bare=bare))
    joined = Counter((source["name"], target["name"]) for source, target in arrows(events))
    assert (joined["state", "scene"], joined["scene", "command"], joined["forecast", "advice"]) == (32, 32, 4)


def test_misses_and_restarts_are_marked_on_the_track_of_the_service(tmp_path):
    restart = {"event": "restarted", "service": "prediction", "time": 0.6, "pid": 7}
    events = traced(stamped_run(tmp_path, slow={("scene", 3): 60.0}, events=[restart]))
    marks = {event["name"]: event for event in events if event["ph"] == "i"}
    assert {name: tracks(events)[mark["pid"]] for name, mark in marks.items()} == {
        "late command": "perception",
        "restarted": "prediction",
    }
    assert marks["late command"]["ts"] == pytest.approx(150_000, abs=2000)


def test_a_run_that_never_began_has_empty_tracks(tmp_path):
    with Recorder(tmp_path / "run.mcap", {"settings": {}, "mode": "lockstep"}):
        pass
    assert {event["ph"] for event in traced(Record(tmp_path))} == {"M"}


def test_writing_the_trace_gives_the_analysis_too(tmp_path):
    record = stamped_run(tmp_path)
    assert write_trace(record, tmp_path / "trace.json") == analyse(record)
