"""The motion planner's candidates: every path with every bound on the advised acceleration, path by path."""

import math

import numpy as np

from slas.services.control.options import Option
from slas.services.control.rollout import Candidates

# In m/s². The first bound leaves the advice alone; the last three keep ahead of a tailgater.
_LEAST = np.array([-math.inf] * 8 + [-1.0, 0.0, 1.8])
_MOST = np.array([math.inf, 0.0, -1.0, -2.0, -3.0, -4.5, -6.5, -9.0] + [math.inf] * 3)
BOUNDS = len(_MOST)


def candidates(options: list[Option]) -> Candidates:
    paths = [option.path for option in options]
    return Candidates(
        coefficients=np.repeat([path.coefficients for path in paths], BOUNDS, axis=0),
        start=np.repeat([path.start for path in paths], BOUNDS),
        length=np.repeat([path.length for path in paths], BOUNDS),
        least_acceleration=np.tile(_LEAST, len(paths)),
        most_acceleration=np.tile(_MOST, len(paths)),
    )


def option_of(candidate: int) -> int:
    return candidate // BOUNDS


def pushes(candidate: int) -> bool:
    """Whether it may go faster than advised."""
    return bool(_LEAST[candidate % BOUNDS] > -math.inf)
