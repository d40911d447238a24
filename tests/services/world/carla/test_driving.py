import csv
import math
import os
from pathlib import Path

import pytest
from carla_server.client import aimed_at, nearest_lane
from command_line import SHORT_ROAD, slas, summary_in

LAP = Path(__file__).parents[4] / "examples/town04_lap.toml"


def track(folder, name):
    with (folder / "trajectory.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row.pop("id") == name]
    return [{column: float(value) for column, value in row.items()} for row in rows]


def test_the_case_study_finishes_and_leaves_the_server_as_it_was(serve, tmp_path):
    server = serve()
    before = server.simulation.settings
    done = slas("run", *aimed_at(server.port), "--in-process", "--out", "run", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    summary = summary_in(tmp_path / "run")
    assert (summary["outcome"], summary["collisions"]) == ("finished", 0)
    assert summary["lane_changes"] >= 1
    assert summary["travel_time"] < 35  # behind the first car it would take 70 s
    start = track(tmp_path / "run", "ego")[0]
    assert [start[key] for key in ("s", "d", "y", "speed", "length")] == pytest.approx([0, 3.5, -3.5, 5, 4.8], abs=0.1)
    assert track(tmp_path / "run", "v1")[200]["s"] == pytest.approx(25 + 5 * 10, abs=0.01)
    assert (server.simulation.vehicles, server.simulation.settings) == ({}, before)


def test_a_lap_of_town04_keeps_its_lane_through_the_bend_and_over_the_bridge(carla, serve, towns, tmp_path):
    done = slas("run", LAP, *aimed_at(serve(towns=towns).port), "--in-process", "--out", "run", cwd=tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr
    ego, parked = track(tmp_path / "run", "ego"), track(tmp_path / "run", "v4")[0]
    assert summary_in(tmp_path / "run")["outcome"] == "finished"

    # Measured against the map's own lane, and not against the line that we fitted to it.
    town, height, offsets, heights = carla.Map("Town04", towns["Town04"]), 0.0, [], []
    for row in ego:
        offset, height = nearest_lane(carla, town, row["x"], row["y"], height)
        offsets.append(offset)
        heights.append(height)
    print(f"largest offset from the lane's centre: {max(offsets):.2f} m")
    assert max(offsets) < 0.3
    assert max(abs(row["d"] - 3.5) for row in ego) < 0.3

    def distance(one, other):
        return math.hypot(one["x"] - other["x"], one["y"] - other["y"])

    assert min(distance(row, ego[0]) for row in ego[-100:]) < 1
    assert 7 < min(row["speed"] for row in ego) < 10  # 2 m/s² sideways, in the 45 m bend
    above = min(range(len(ego)), key=lambda tick: distance(ego[tick], parked))
    assert distance(ego[above], parked) < 2
    assert heights[above] > 8
    assert ego[above]["speed"] > 24


def test_driving_into_another_vehicle_is_a_collision(serve, tmp_path):
    (tmp_path / "wall.toml").write_text(
        SHORT_ROAD.replace("lane = 0\ns = 30.0\nspeed = 8.0", "lane = 1\ns = 7.0\nspeed = 0.0")
    )
    done = slas("run", "wall.toml", *aimed_at(serve().port), "--in-process", "--out", "run", cwd=tmp_path)
    assert (done.returncode, summary_in(tmp_path / "run")["outcome"]) == (1, "collision")


@pytest.mark.skipif(not os.environ.get("SLAS_CARLA_SERVER"), reason="needs a real server: SLAS_CARLA_SERVER=HOST:PORT")
def test_the_case_study_finishes_on_a_real_server(carla, tmp_path):
    host, _, port = os.environ["SLAS_CARLA_SERVER"].rpartition(":")
    done = slas("run", "--world", "carla", "--host", host, "--port", port, "--out", "run", cwd=tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr
    assert summary_in(tmp_path / "run")["outcome"] == "finished"
    client = carla.Client(host, int(port))
    world = client.get_world()
    assert not world.get_settings().synchronous_mode
    assert not world.get_actors().filter("vehicle.*")
