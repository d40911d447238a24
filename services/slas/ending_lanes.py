"""Lanes that close further on. In busy traffic, an ego that enters one for a little speed may find no gap to return."""

import numpy as np

from slas.common.road import Road
from slas.common.settings import Settings
from slas.services.slas.manoeuvre import Situation
from slas.services.slas.traffic import STANDING

_FORESIGHT = 120.0  # s at the speed limit
_BUSY = 0.4  # share of the through lanes that vehicles and their safe distances take up


def lanes_to_shun(situation: Situation, road: Road, settings: Settings) -> int:
    """A bit for each. An ego that stands, or is in such a lane already, may need any of them to get on."""
    ego, traffic, safety, sight = situation.ego, situation.traffic, settings.safety, settings.perception.range
    view = min(ego.s + _FORESIGHT * road.speed_limit, road.length)
    closing = {closure.lane for closure in road.closures if closure.start < view and closure.end > ego.s}
    if not closing or closing & {situation.manoeuvre.lane, situation.manoeuvre.origin} or ego.speed < STANDING:
        return 0
    through = np.array([lane for lane in range(road.lanes) if lane not in closing])
    taken = 2 * (traffic.reach + safety.standstill_gap + safety.reaction_time * traffic.speed[:, :1]) * ~traffic.closure
    # Before the road's start there may be no traffic at all, which must not make the rest look light.
    behind = min(sight, -(traffic.centre[:, :1] * ~traffic.closure).min(initial=-max(ego.s, 0.0)))
    share = (taken * (traffic.lanes[:, :1] >> through & 1)).sum() / (len(through) * (behind + sight))
    return sum(1 << lane for lane in closing) if share > _BUSY else 0
