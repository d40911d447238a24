"""The prediction service."""

from slas.common.contract import check_forecast, checked
from slas.common.horizon import Horizon
from slas.common.messages import Forecast, Scene
from slas.common.service import Service, Setup
from slas.common.topics import FORECAST, SCENE
from slas.common.wire import Rejected
from slas.services.prediction.predictors import PREDICTORS, Predictor


class Prediction(Service):
    """Forecasts every vehicle in the scene, once a planning step."""

    trigger = SCENE
    output = FORECAST

    def __init__(self, setup: Setup) -> None:
        settings = setup.settings
        self._plugin = PREDICTORS.load(settings.prediction.predictor)
        self._predictor: Predictor = self._plugin.build(settings=settings.model_copy(deep=True))
        self._horizon = Horizon(setup.course.road.model_copy(deep=True), settings.planner.step, settings.planner.horizon)

    def step(self, scene: Scene) -> Forecast | None:
        if not scene.replan:
            return None
        return self._predictor.predict(scene, self._horizon) if self._plugin.built_in else self._distrusted(scene)

    def _distrusted(self, scene: Scene) -> Forecast:
        """A user's class gets a copy of the scene, which in one process the planner and control read too."""
        copy = Scene.model_validate(scene.model_dump())
        with self._plugin.blamed():
            forecast = checked(self._predictor.predict(copy, self._horizon), Forecast, scene.time)
            if copy != scene:
                raise Rejected("malformed", "it changed the scene that it was given")
            check_forecast(forecast, scene, self._horizon.steps)
        return forecast
