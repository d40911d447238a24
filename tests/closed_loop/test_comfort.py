import pytest
from driving import drive

from slas.services.world import sources


@pytest.mark.parametrize("name", ["case-study", "monte-carlo", "motorway"])
def test_the_default_preset_keeps_to_the_comfort_bounds_and_the_lanes_centre(name):
    summary, _ = drive(sources.load(name, 0))
    comfort = summary.comfort
    assert summary.outcome == "finished"
    assert -4.05 <= comfort["min_acceleration"] <= comfort["max_acceleration"] <= 2.40
    assert comfort["max_jerk"] <= 4.13
    assert comfort["max_lateral_acceleration"] <= 4.89
    assert comfort["max_yaw_rate"] <= 0.95
    assert summary.lane_offset["max"] <= 0.2
