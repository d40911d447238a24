"""Hosts a service on the bus: decides when each message is observed, stepped on or skipped."""

from collections import deque

from slas.common import wire
from slas.common.errors import ServiceError
from slas.common.node import Arrival, Node
from slas.common.service import Service
from slas.common.topics import COMMAND, FORECAST, needs_answer

_BACKLOG = 2000  # observations kept for a trigger that is slow to come


class Runtime:
    """In lockstep a service sees exactly the calls that the in-process runner would make."""

    def __init__(self, node: Node, service: Service) -> None:
        self._node, self._service = node, service
        self._triggers: deque[Arrival] = deque()
        self._others: deque[Arrival] = deque(maxlen=_BACKLOG)
        self._observed: Arrival | None = None

    def serve(self) -> None:
        """Run until the process is told to end."""
        while True:
            self._sort(self._node.receive())
            while self._triggers and self._try(self._triggers[0]):
                self._triggers.popleft()
                if self._triggers and self._node.realtime:
                    self._sort(self._node.receive(0))

    def _sort(self, arrivals: list[Arrival]) -> None:
        for arrival in arrivals:
            if arrival.topic is not self._service.trigger:
                self._others.append(arrival)
            elif getattr(arrival.message, "outcome", None) is None:
                if self._node.realtime and needs_answer(arrival.message, self._service.output):
                    while self._triggers:
                        self._skip(self._triggers.popleft(), "a newer one came before it could be used")
                self._triggers.append(arrival)

    def _try(self, trigger: Arrival) -> bool:
        """Deal with a trigger, unless it has to wait for the service's other input."""
        time = trigger.header.time
        if self._needs_partner(trigger) and not any(other.header.time == time for other in self._others):
            if not self._node.realtime or not self._others or self._others[-1].header.time < time:
                return False
            self._skip(trigger, "the scene that it belongs to was missed")
            return True
        started = wire.now()
        while self._others and self._others[0].header.time <= time:
            self._observed = self._others.popleft()
            self._service.observe(self._observed.message)
        self._step(trigger, started)
        return True

    def _needs_partner(self, trigger: Arrival) -> bool:
        if trigger.topic is FORECAST:
            return True
        return self._service.output is COMMAND and trigger.message.replan and not self._node.realtime

    def _step(self, trigger: Arrival, started: int) -> None:
        output = self._service.output
        message = self._service.step(trigger.message)
        if isinstance(message, output.message):
            inputs = [trigger, self._observed] if self._observed else [trigger]
            self._node.publish(message, trigger.header.time, inputs, started)
        elif needs_answer(trigger.message, output):
            raise ServiceError(f"it gave {message!r:.200} where its {output.name} was due")

    def _skip(self, trigger: Arrival, why: str) -> None:
        if needs_answer(trigger.message, self._service.output):
            self._node.drop(trigger.topic, wire.Rejected("stale", f"at {trigger.header.time:g} s: {why}"))
