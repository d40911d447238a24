"""Lockstep gives the same messages as in-process, which test_modes.py checks with delays set."""

import pytest
from driving import drive, scenario, vehicle

from slas.common.record import Record
from slas.common.settings import Settings
from slas.common.topics import TOPICS
from slas.deploy.job import Job
from slas.deploy.launch import execute

AT_REST = scenario(vehicle(0, 0, 0), lanes=1, duration=1.2)


def setting_off(**delay):
    _, messages = drive(AT_REST, delay=delay)
    return next(state.time for state in messages["state"] if state.ego.speed > 0.01)


@pytest.mark.parametrize("topic", TOPICS)
def test_a_delay_on_any_topic_holds_the_start_back_by_as_much(topic):
    assert setting_off(**{topic: 0.4}) - setting_off() == pytest.approx(0.4, abs=0.11)


def test_delays_add_up_in_real_time(tmp_path):
    def until_it_moves(progress):
        if progress.distance > 0.01 and not moved:
            moved.append(progress.time)
            raise KeyboardInterrupt

    moved, settings = [], Settings(delay=dict.fromkeys(TOPICS, 0.3))
    job = Job(source=AT_REST.model_copy(update={"duration": 60}), settings=settings, mode="realtime")
    with pytest.raises(KeyboardInterrupt):
        execute(job, tmp_path, until_it_moves)
    assert all(
        state.body["ego"]["speed"] == 0 for state in Record(tmp_path).entries("state") if state.body["time"] < 1.5
    )
    assert moved[0] > 1.5
