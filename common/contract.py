"""What a message must satisfy beyond its own types: agreement with the scene and with the road."""

from collections import Counter

from slas.common.messages import Advice, Forecast, Scene
from slas.common.road import Road
from slas.common.wire import Rejected, excerpt


def check_forecast(forecast: Forecast, scene: Scene, horizon: int) -> None:
    given, wanted = Counter(each.id for each in forecast.vehicles), Counter(each.id for each in scene.vehicles)
    if extra := list(given - wanted):
        raise Rejected("malformed", f"vehicles: it sent {excerpt(extra)}, which the scene lacks or has only once")
    if missing := list(wanted - given):
        raise Rejected("malformed", f"vehicles: it sent no trajectory for {excerpt(missing)}")
    for each in forecast.vehicles:
        if not len(each.s) == len(each.d) == len(each.speed) == horizon + 1:
            raise Rejected(
                "malformed",
                f"vehicle {excerpt(each.id)}: s, d and speed need {horizon + 1} entries each, "
                f"but it sent {len(each.s)}, {len(each.d)} and {len(each.speed)}",
            )


def check_advice(advice: Advice, road: Road) -> None:
    if unknown := sorted({lane for lane in advice.lane if not 0 <= lane < road.lanes}):
        raise Rejected("malformed", f"lane: the lanes are 0 to {road.lanes - 1}, but it sent {excerpt(unknown)}")
