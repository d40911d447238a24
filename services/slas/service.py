"""The planning service."""

from collections import deque

from slas.common.messages import Advice, Forecast, Scene
from slas.common.service import Service, Setup
from slas.common.topics import ADVICE, FORECAST
from slas.services.slas.advisor import Advisor


class Planning(Service):
    """Advises a target lane and a reference speed for each forecast."""

    trigger = FORECAST
    output = ADVICE

    def __init__(self, setup: Setup) -> None:
        self._planner = Advisor(setup.course.road, setup.settings)
        self._scenes: deque[Scene] = deque(maxlen=16)

    def observe(self, scene: Scene) -> None:
        if scene.replan:
            self._scenes.append(scene)

    def step(self, forecast: Forecast) -> Advice | None:
        scene = next((scene for scene in reversed(self._scenes) if scene.time == forecast.time), None)
        return self._planner.plan(scene, forecast) if scene else None
