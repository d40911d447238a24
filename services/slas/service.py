"""The planning service."""

import time
from collections import deque

from slas.common.contract import check_advice, checked
from slas.common.messages import Advice, Forecast, Scene
from slas.common.service import Service, Setup
from slas.common.topics import ADVICE, FORECAST
from slas.services.slas.planners import PLANNERS, Planner


class Planning(Service):
    """Advises a target lane and a reference speed for each forecast."""

    trigger = FORECAST
    output = ADVICE

    def __init__(self, setup: Setup) -> None:
        self._road = setup.course.road
        self._plugin = PLANNERS.load(setup.settings.planner.name)
        self._planner: Planner = self._plugin.build(road=self._road, settings=setup.settings)
        self._scenes: deque[Scene] = deque(maxlen=16)

    def observe(self, scene: Scene) -> None:
        if scene.replan:
            self._scenes.append(scene)

    def step(self, forecast: Forecast) -> Advice | None:
        scene = next((scene for scene in reversed(self._scenes) if scene.time == forecast.time), None)
        if scene is None:
            return None
        with self._plugin.blamed():
            started = time.perf_counter()
            given = self._planner.plan(scene, forecast)
            elapsed = (time.perf_counter() - started) * 1e3
            advice = checked(given, Advice, scene.time)
            check_advice(advice, self._road)
        return advice if advice.solve_ms else advice.model_copy(update={"solve_ms": elapsed})
