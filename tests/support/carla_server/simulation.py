"""The server's state, with a method for each remote call. Structs are lists, in the order of CARLA's fields."""

import itertools
import struct

import carla

from .vehicle import SIZES, Vehicle

DEFAULT_SETTINGS = [False, False, [False], True, 0.01, 10, 0.0, True, 3000.0, 2000.0, True]
_SPECTATOR = 1
_EPISODE_STATE = 17  # the stream's type number. A wrong one aborts the client's interpreter.
_BATCHED = {1: "destroy_actor", 2: "apply_control_to_vehicle", 6: "set_actor_transform"}
_STRING = 3  # the type of an attribute


class Refusal(Exception):
    """The client raises it as a RuntimeError."""


class Simulation:
    token = publish = None  # set by the server

    def __init__(self, towns=None, version="0.9.16"):
        self.towns, self._version = dict(towns or {}), version
        self.settings, self.vehicles, self.calls = DEFAULT_SETTINGS, {}, []
        self.frame, self._episode, self._elapsed = 0, 1, 0.0
        self._town = self._map = None
        self._ids = itertools.count(_SPECTATOR + 1)

    @property
    def synchronous(self):
        return self.settings[0]

    def call(self, name, arguments):
        self.calls.append(name)
        if not hasattr(self, name):
            raise Refusal(f"the stand-in has no '{name}'")
        return getattr(self, name)(*arguments)

    def snapshot(self):
        header = struct.pack("<QQd6f", _EPISODE_STATE, self.frame, self._elapsed, *[0.0] * 6)
        header += struct.pack("<Qdf3iI", self._episode, self._elapsed, self._step(), 0, 0, 0, 0)
        return header + b"".join(
            struct.pack("<IB15f54x", number, 1, *car.location, *car.rotation, *car.velocity(), *[0.0] * 6)
            for number, car in self.vehicles.items()
        )

    def _step(self):
        return self.settings[2][-1] or 0.03

    def _vehicle(self, number):
        if number not in self.vehicles:
            raise Refusal(f"actor {number} not found")
        return self.vehicles[number]

    def version(self):
        return self._version

    def get_episode_info(self):
        return [self._episode, [self.token]]

    def get_sensor_token(self, stream):
        return [self.token]

    def get_required_files(self, folder):
        return []

    def query_lights_state(self, client):
        return []

    def get_episode_settings(self):
        return self.settings

    def set_episode_settings(self, settings):
        self.settings = settings
        return self.frame

    def tick_cue(self):
        self.frame += 1
        self._elapsed += self._step()
        for car in self.vehicles.values():
            car.move(self._step(), self._map)
        self.publish(self.snapshot())
        return self.frame

    def get_available_maps(self):
        return [f"/Game/Carla/Maps/{name}" for name in self.towns if name != "OpenDriveMap"]

    def copy_opendrive_to_file(self, opendrive, mesh):
        self.towns["OpenDriveMap"] = opendrive

    def load_new_episode(self, town, reset_settings, layers):
        if town not in self.towns:
            raise Refusal("map not found")
        self._town, self._map = town, carla.Map(town, self.towns[town])
        self._episode += 1
        self.vehicles = {}
        if reset_settings:
            self.settings = DEFAULT_SETTINGS

    def get_map_info(self):
        return [f"Carla/Maps/{self._town}", []]

    def get_map_data(self):
        return self.towns[self._town]

    def get_actor_definitions(self):
        role = ["role_name", _STRING, "autopilot", [], True, False]
        return [[uid, model, model.replace(".", ","), [role]] for uid, model in enumerate(SIZES, 1)]

    def get_spectator(self):
        return [_SPECTATOR, 0, [0, "spectator", []], [[0, 0, 0], [0, 0, 0], [0, 0, 0], _SPECTATOR], b"", b""]

    def spawn_actor(self, description, transform):
        car = Vehicle(description[1], transform)
        if any(car.overlaps(other) for other in self.vehicles.values()):
            raise Refusal("Spawn failed because of collision at spawn position")
        self.vehicles[number := next(self._ids)] = car
        return [number, 0, description, self.get_actor_bounding_box(number), b"", b""]

    def destroy_actor(self, number):
        self._vehicle(number)
        del self.vehicles[number]
        return True

    def get_actor_bounding_box(self, number):
        return [*self._vehicle(number).box(), number]

    def get_physics_control(self, number):
        return self._vehicle(number).physics()

    def set_actor_simulate_physics(self, number, enabled):
        self._vehicle(number).simulated = enabled

    def set_actor_collisions(self, number, enabled):
        self._vehicle(number)

    def set_actor_transform(self, number, transform):
        if number != _SPECTATOR:
            car = self._vehicle(number)
            car.location, car.rotation = transform

    def set_actor_target_velocity(self, number, velocity):
        self._vehicle(number).launch(velocity)

    def apply_control_to_vehicle(self, number, control):
        self._vehicle(number).control = control[:3]

    def apply_batch(self, commands, tick):
        return [self._carry_out(*command) for (command,) in commands]

    def _carry_out(self, kind, arguments):
        try:
            getattr(self, _BATCHED[kind])(*arguments)
        except Refusal as refusal:
            return [[0, [str(refusal)]]]
        return [[1, arguments[0]]]
