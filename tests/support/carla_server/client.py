"""What the tests need on the client's side."""

import math


def aimed_at(port):
    """The options that aim `slas run` at a server of the test's own."""
    return ["--world", "carla", "--host", "127.0.0.1", "--port", str(port)]


def nearest_lane(carla, town, x, y, z=0.0):
    """How far a point of our frame is beside the nearest lane's centre, and that lane's height.

    The waypoint that CARLA finds can be some decimetres ahead or behind, so only the distance across it counts.
    """
    point = carla.Location(float(x), -float(y), z)
    lane = town.get_waypoint(point).transform
    away, yaw = point - lane.location, math.radians(lane.rotation.yaw)
    assert math.hypot(away.x, away.y) < 2, "no lane is near"
    return abs(away.y * math.cos(yaw) - away.x * math.sin(yaw)), lane.location.z
