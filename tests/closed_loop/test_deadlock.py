import pytest
from driving import drive, scenario, vehicle


@pytest.mark.parametrize("gap", [2.5, 4.0, 9.5])
def test_steers_out_from_close_behind_a_parked_car_without_stopping_again(gap):
    summary, _ = drive(scenario(vehicle(1, 0, 0), vehicle(1, 4.5 + gap, 0), length=40))
    assert summary.outcome == "finished"
    assert summary.max_braking < 1


def test_goes_first_when_a_driver_has_stopped_close_behind_to_let_it_in():
    ending = [{"lane": 1, "start": 10.0, "end": 500.0}]
    summary, _ = drive(scenario(vehicle(1, 0, 0, offset=-0.8), vehicle(0, -5.5, 0), length=30, closures=ending))
    assert summary.outcome == "finished"


def test_does_not_stall_between_lanes_on_the_way_past_two_closures():
    closed = [{"lane": 1, "start": 25.0, "end": 55.0}, {"lane": 0, "start": 16.0, "end": 500.0}]
    summary, _ = drive(scenario(vehicle(0, 0, 0), lanes=3, length=60, closures=closed))
    assert summary.outcome == "finished"


@pytest.mark.parametrize(("speed", "rate"), [(13, 4), (26, 8)])
def test_is_not_boxed_in_by_a_truck_that_stops_for_good_beside_a_full_lane(speed, rate):
    truck = vehicle(1, 12 + speed, speed, length=12, width=2.5, events=[{"at": 2, "speed": 0, "rate": rate}])
    stream = [vehicle(0, place * (8 + 0.7 * speed), speed) for place in range(-5, 4)]
    summary, _ = drive(scenario(vehicle(1, 0, speed), truck, *stream, limit=speed, length=8 * speed))
    assert summary.outcome == "finished"


@pytest.mark.parametrize("lanes", [1, 2])
def test_closes_up_on_a_standing_queue(lanes):
    queue = [vehicle(lane, 50, 0) for lane in range(lanes)]
    _, messages = drive(scenario(vehicle(0, 0, 0), *queue, lanes=lanes, duration=25))
    assert 1.5 < 50 - 4.5 - messages["scene"][-1].ego.s < 10


@pytest.mark.parametrize(
    ("parked", "closures"),
    [([vehicle(1, 55, 0), vehicle(2, 60, 0)], []), ([vehicle(2, 75, 0)], [{"lane": 1, "start": 50.0, "end": 110.0}])],
    ids=["two parked abreast", "parked beside a closure"],
)
def test_waits_where_it_can_still_cross_two_lanes_once_a_long_stream_has_passed(parked, closures):
    stream = [vehicle(0, s, 9.0) for s in range(60, -230, -14)]
    road = {"lanes": 3, "length": 90, "duration": 60, "closures": closures}
    assert drive(scenario(vehicle(2, 0, 8), *parked, *stream, **road))[0].outcome == "finished"


def test_keeps_room_to_cross_two_lanes_while_all_are_blocked():
    leaves = vehicle(0, 50, 0, events=[{"at": 20, "speed": 12, "rate": 2}])
    blocked = scenario(vehicle(2, 0, 8), vehicle(2, 50, 0), vehicle(1, 50, 0), leaves, lanes=3, length=60, duration=50)
    assert drive(blocked)[0].outcome == "finished"


def test_drives_on_past_a_car_that_stands_beside_it_with_a_wheel_over_the_line():
    summary, _ = drive(scenario(vehicle(0, 0, 0), vehicle(1, 2, 0, offset=-1.2), length=30))
    assert summary.outcome == "finished"
