"""The prediction service."""

from slas.common.horizon import Horizon
from slas.common.messages import Forecast, Scene
from slas.common.service import Service, Setup
from slas.common.topics import FORECAST, SCENE
from slas.services.prediction.regression import Regression


class Prediction(Service):
    """Forecasts every vehicle in the scene, once a planning step."""

    trigger = SCENE
    output = FORECAST

    def __init__(self, setup: Setup) -> None:
        planner = setup.settings.planner
        self._predictor = Regression(setup.settings.prediction)
        self._horizon = Horizon(setup.course.road, planner.step, planner.horizon)

    def step(self, scene: Scene) -> Forecast | None:
        return self._predictor.predict(scene, self._horizon) if scene.replan else None
