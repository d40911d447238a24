"""What the server tells of the ego, and our commands in its terms."""

import math
from typing import Any

import numpy as np

from slas.common.errors import InputError
from slas.common.messages import Chassis, Command
from slas.common.settings import CarlaSettings

_CENTIMETRE = 0.01  # m; Unreal's unit for the wheels
_KMH = 3.6  # for each m/s
_AIR = 1.3  # kg/m: half the air's density times a car's frontal area
# The estimates know nothing of the tyres' grip, nor of the gear that will be in use. In m/s²:
_THROTTLE_RANGE = (2.0, 6.0)
_BRAKE_RANGE = (4.0, 9.0)


class Drivetrain:
    """Made from a vehicle's `get_physics_control()`."""

    def __init__(self, physics: Any, settings: CarlaSettings) -> None:
        wheels = list(physics.wheels)
        self._lock = math.radians(max((wheel.max_steer_angle for wheel in wheels), default=0.0))
        if len(wheels) < 4 or self._lock <= 0:
            raise InputError(f"carla.vehicle: {settings.vehicle} does not steer on four wheels. Choose a car")
        curve = [(point.x / _KMH, point.y) for point in physics.steering_curve] or [(0.0, 1.0)]
        self._speeds, self._shares = np.array(curve).T
        inertia = physics.mass * wheels[-1].radius * _CENTIMETRE
        braking = sum(wheel.max_brake_torque for wheel in wheels) / inertia
        self.chassis = Chassis(
            wheelbase=wheels[0].position.distance(wheels[-2].position) * _CENTIMETRE or Chassis().wheelbase,
            max_steering=self._lock * float(self._shares.min()),  # what is within reach at every speed
            full_throttle=settings.full_throttle or float(np.clip(_wheel_torque(physics) / inertia, *_THROTTLE_RANGE)),
            full_brake=settings.full_brake or float(np.clip(braking, *_BRAKE_RANGE)),
            air_drag=_AIR * physics.drag_coefficient / physics.mass,
        )

    def control(self, command: Command, speed: float) -> dict[str, float]:
        """The arguments of a `VehicleControl`. Its steer is positive to the right, and does less at speed."""
        reach = self._lock * float(np.interp(speed, self._speeds, self._shares))
        return {
            "throttle": _clamped(command.throttle, 0.0),
            "brake": _clamped(command.brake, 0.0),
            "steer": _clamped(-command.steering * self.chassis.max_steering / reach, -1.0),
        }


def _wheel_torque(physics: Any) -> float:
    """The engine's best, through the middle gear."""
    ratio = np.median([gear.ratio for gear in physics.forward_gears] or [1.0])
    return float(max((point.y for point in physics.torque_curve), default=0.0) * ratio * physics.final_ratio)


def _clamped(value: float, least: float) -> float:
    """The client passes on whatever it is given, NaN included."""
    return 0.0 if math.isnan(value) else min(max(value, least), 1.0)
