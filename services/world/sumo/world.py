"""Steps SUMO with the ego in it, driven by our commands or by SUMO's own driver."""

from slas.common.errors import InputError
from slas.common.frenet import Frenet
from slas.common.messages import Command, Course
from slas.common.settings import Settings
from slas.common.settings.planner import NATIVE
from slas.common.speed_limits import SpeedLimits
from slas.services.world.ego import EGO_LENGTH, EGO_WIDTH, Ego
from slas.services.world.interface import Observation, World
from slas.services.world.sumo.chart import Chart, Spot
from slas.services.world.sumo.driver import SUMO_EGO, SUMO_SHADOW, TICK
from slas.services.world.sumo.simulation import Simulation
from slas.services.world.sumo.traffic import Traffic, published

_BEYOND_SIGHT = 20.0  # m past perception's range within which vehicles are published
_LONGEST_WAIT = 900.0  # s for room to enter
_SPARE_TIME, _CRAWL = 300.0, 3.0  # s and m/s: a run may last the one, plus the time that the route takes at the other
_NO_SPEED_CHECKS, _NO_LANE_CHANGES = 0b1100000, 0


class SumoWorld(World):
    def __init__(self, simulation: Simulation, chart: Chart, settings: Settings) -> None:
        self._simulation, self._chart = simulation, chart
        self._sumo, self._vehicle = simulation.sumo, simulation.sumo.vehicle
        duration, whole = _SPARE_TIME + chart.road.length / _CRAWL, not simulation.has_sublanes
        self.course = Course(road=chart.road, tick=TICK, duration=duration, traffic_fills_lanes=whole)
        self._frenet = Frenet(chart.road.line)
        self._range = settings.perception.range + _BEYOND_SIGHT
        self._others, self._own = Traffic(self._sumo, chart, self._frenet), Traffic(self._sumo, chart, self._frenet)
        self._astride = False
        self._ego: Ego | None = None
        with simulation.guarded():
            self._enter(settings)
        self._body = self._own.ego()
        if settings.planner.name != NATIVE:
            self._take_over()
        self._seen = self._look()

    def observe(self) -> Observation:
        return self._seen

    def advance(self, command: Command) -> None:
        if self._ego:
            self._drive(self._ego, command)
        self._simulation.step()
        if not self._ego:
            self._body = self._own.ego()
        self._seen = self._look()

    def close(self) -> None:
        self._simulation.close()

    def _enter(self, settings: Settings) -> None:
        """Warm up, then queue the ego like any other vehicle. Up to here, it makes no difference who will drive."""
        sumo, corridor, warm_up = self._sumo, self._chart.corridor, settings.sumo.warm_up
        if warm_up is None:
            warm_up = sum((section.end - section.start) / section.limit for section in corridor.sections)
        for _ in range(round(warm_up / TICK)):
            sumo.simulation.step()
        sumo.vehicletype.setMaxSpeed(SUMO_EGO, SpeedLimits(self.course.road, settings).top)
        sumo.route.add(SUMO_EGO, corridor.route)
        self._vehicle.add(SUMO_EGO, SUMO_EGO, SUMO_EGO, departLane="best", departSpeed="avg")
        for _ in range(round(_LONGEST_WAIT / TICK)):
            sumo.simulation.step()
            if SUMO_EGO in sumo.simulation.getDepartedIDList():
                return
        raise InputError(
            f"{self._simulation.inputs.path}: the ego found no room on the edge '{corridor.route[0]}' within "
            f"{_LONGEST_WAIT:g} s. Choose another sumo.begin, sumo.warm_up or sumo.route"
        )

    def _take_over(self) -> None:
        body = self._body
        self._ego = Ego.along_road(self.course.chassis, self._frenet, body.s, body.d, body.speed)
        self._body = self._ego.body(self._frenet)
        self._switch_off_driver(SUMO_EGO)

    def _drive(self, ego: Ego, command: Command) -> None:
        """Set SUMO's ego down where the tick starts, with the speed that takes it to where ours ends."""
        front = self._chart.along_at(self._body.s) + EGO_LENGTH / 2
        ego.advance(command, TICK)
        self._body = ego.body(self._frenet)
        spot, *others = self._chart.to_lanes(front, self._body.d, EGO_WIDTH)
        self._put(SUMO_EGO, spot)
        self._cast_shadow(others[0] if others else None)

    def _cast_shadow(self, spot: Spot | None) -> None:
        """SUMO knows a vehicle that is set down only in its one lane, so a second vehicle holds the ego's other."""
        if spot and not self._astride:
            self._vehicle.add(SUMO_SHADOW, SUMO_EGO, SUMO_EGO)
            self._switch_off_driver(SUMO_SHADOW)
        if spot:
            self._put(SUMO_SHADOW, spot)
        elif self._astride:
            self._vehicle.remove(SUMO_SHADOW)
        self._astride = spot is not None

    def _switch_off_driver(self, name: str) -> None:
        self._vehicle.setSpeedMode(name, _NO_SPEED_CHECKS)
        self._vehicle.setLaneChangeMode(name, _NO_LANE_CHANGES)

    def _put(self, name: str, spot: Spot) -> None:
        self._vehicle.moveTo(name, spot.lane, spot.position)
        if self._simulation.has_sublanes:
            self._vehicle.setLateralLanePosition(name, spot.lateral)
        self._vehicle.setPreviousSpeed(name, self._body.speed)
        self._vehicle.setSpeed(name, self._body.speed)

    def _look(self) -> Observation:
        ours = {SUMO_EGO, SUMO_SHADOW}
        pairs = [{collision.collider, collision.victim} for collision in self._sumo.simulation.getCollisions()]
        contacts = {published(other) for pair in pairs if pair & ours for other in pair - ours}
        return Observation(self._body, self._others.around(self._body.s, self._range), tuple(sorted(contacts)))
