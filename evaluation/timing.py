"""Solve times, the latency from state to command, and missed deadlines."""

from collections import deque

from slas.common.messages import Advice
from slas.common.settings import PlannerSettings
from slas.common.topics import COMMAND
from slas.common.wire import Header
from slas.evaluation.tallies import Percentiles

_NS_PER_MS = 1e6
_REMEMBERED = 4096  # ticks for which a state may still be answered


class Timing:
    """Takes the headers in order of simulation time."""

    def __init__(self, tick: float, planner: PlannerSettings) -> None:
        self._tick_ms, self._limit_ms = 1000 * tick, 1000 * planner.time_limit
        self._planning_step = planner.step
        self._step_due, self._step_planned = 0, -1
        self._published: dict[float, int] = {}
        self._in_flight: deque[Header] = deque(maxlen=_REMEMBERED)
        self._states = 0
        self._answered_in_time = 0
        self.solve = Percentiles()
        self.latency = Percentiles()
        self.late_plans = 0
        self.missing_plans = 0
        """Planning steps that went by with no plan."""

    @property
    def late_commands(self) -> int:
        """States that got no command within a tick. The last state asks for none."""
        return max(self._states - 1 - self._answered_in_time, 0)

    def add_advice(self, advice: Advice) -> None:
        self._step_planned = self._step_at(advice.time)
        self.solve.add(advice.solve_ms)
        self.late_plans += advice.solve_ms > self._limit_ms

    def add_command(self, header: Header) -> None:
        self._in_flight.append(header)

    def add_state(self, header: Header) -> None:
        """A state's header says which command the world last read, and when."""
        latest = header.inputs.get(COMMAND.name, -1)
        while self._in_flight and self._in_flight[0].seq <= latest:
            command = self._in_flight.popleft()
            # A command that was overtaken within one tick has no stamp of its arrival.
            arrived = header.received.get(COMMAND.name) if command.seq == latest else None
            self._answer(command.time, command.sent if arrived is None else arrived)
        if (step := self._step_at(header.time)) > self._step_due:
            self.missing_plans += self._states > 0 and self._step_planned < self._step_due
            self._step_due = step
        self._states += 1
        self._published[header.time] = header.sent
        if len(self._published) > _REMEMBERED:
            del self._published[next(iter(self._published))]

    def _step_at(self, time: float) -> int:
        return int(time / self._planning_step + 1e-6)

    def _answer(self, time: float, arrived: int) -> None:
        if time in self._published:
            latency = (arrived - self._published.pop(time)) / _NS_PER_MS
            self.latency.add(latency)
            self._answered_in_time += latency <= self._tick_ms
