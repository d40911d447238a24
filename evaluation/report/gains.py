"""What each lane change gained: the plan that began it, against the best that staying could do in the same scene."""

import contextlib
from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from pydantic import ValidationError

from slas.common.contract import check_forecast
from slas.common.messages import Advice, Forecast, Scene
from slas.common.record import Record
from slas.common.road import Road
from slas.common.settings import Settings
from slas.common.topics import FORECAST, SCENE
from slas.common.wire import Rejected
from slas.evaluation.report.staying import furthest_in_lane
from slas.services.slas.formulation import Formulation
from slas.services.slas.manoeuvre import Manoeuvre, Situation
from slas.services.slas.traffic import Memory, gather

_RACE = 64  # planning steps by which one topic may lead another in the record


class LaneChange(NamedTuple):
    time: float
    """When the ego's centre crossed the line."""
    origin: int
    target: int
    advice: Advice | None
    """The first that asked for it."""


def explain(record: Record, road: Road, changes: Sequence[LaneChange]) -> list[str]:
    """A sentence for each change."""
    formulation = Formulation(road, record.settings)
    asked = {change.advice.time for change in changes if change.advice}
    sentences = dict.fromkeys(changes, "The record lacks the scene that it was planned in.")
    for scene, forecast in _planning_steps(record, formulation, asked) if asked else ():
        traffic = gather(scene, forecast, road, formulation.times)
        for change in changes:
            if change.advice and change.advice.time == scene.time:
                situation = Situation(scene.time, scene.ego, traffic, Manoeuvre(change.origin, change.origin))
                sentences[change] = _gain(change.advice, situation, formulation, record.settings)
    return [sentences[change] if change.advice else "No plan asked for it." for change in changes]


def _gain(advice: Advice, situation: Situation, formulation: Formulation, settings: Settings) -> str:
    lane, planner = situation.manoeuvre.lane, settings.planner
    for care in formulation.clearance.levels_of_care(situation):
        furthest = furthest_in_lane(formulation.problem(situation, care=care))
        if len(furthest) > planner.horizon:
            break
    else:
        when = len(furthest) * planner.step
        return f"Staying was not possible: lane {lane} left no safe distance within {when:.1f} s."
    times = advice.step * np.arange(len(advice.s))
    span = min(times[-1], formulation.times[-1])
    planned = round(float(np.interp(span, times, advice.s)) - advice.s[0])
    staying = round(float(np.interp(span, formulation.times, furthest)))
    verdict = f"Gained {planned - staying} m" if planned > staying else "Gained no distance"
    return f"{verdict} over {span:.3g} s: the plan covers {planned} m, and staying at most {staying} m."


def _planning_steps(record: Record, formulation: Formulation, times: set[float]) -> Iterator[tuple[Scene, Forecast]]:
    """What the planner knew at these times, with the vehicles that it still remembered."""
    settings = record.settings
    span, waiting = settings.planner.memory, set(times)
    scenes: deque[dict[str, Any]] = deque(maxlen=int(span / settings.planner.step) + _RACE)
    forecasts: dict[float, dict[str, Any]] = {}
    for topic, header, body in record.entries(SCENE.name, FORECAST.name):
        time = header["time"]
        if topic == SCENE.name and body.get("replan", True):
            scenes.append(body | {"time": time})
        elif topic == FORECAST.name and time in waiting:
            forecasts[time] = body
        if time in forecasts and any(scene["time"] == time for scene in scenes):
            with contextlib.suppress(ValidationError, Rejected):
                recent = [Scene.model_validate(scene) for scene in scenes if time - span <= scene["time"] <= time]
                yield _remembering(recent, Forecast.model_validate(forecasts.pop(time)), formulation, settings)
                waiting.remove(time)
        if not waiting:
            return


def _remembering(
    scenes: list[Scene], forecast: Forecast, formulation: Formulation, settings: Settings
) -> tuple[Scene, Forecast]:
    check_forecast(forecast, scenes[-1], settings.planner.horizon)
    memory = Memory(settings.perception.range, settings.planner.memory)
    return [memory.extend(scene, forecast, formulation.times) for scene in scenes][-1]
