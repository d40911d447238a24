"""The topic table: every stream of messages in the system."""

from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from slas.common.messages import Advice, Command, Forecast, Message, Scene, State

MessageT = TypeVar("MessageT", bound=Message, covariant=True)


@dataclass(frozen=True)
class Topic(Generic[MessageT]):
    name: str
    message: type[MessageT]
    publisher: str
    subscribers: tuple[str, ...]


STATE = Topic("state", State, "world", ("perception",))
SCENE = Topic("scene", Scene, "perception", ("prediction", "slas", "control"))
FORECAST = Topic("forecast", Forecast, "prediction", ("slas",))
ADVICE = Topic("advice", Advice, "slas", ("control",))
COMMAND = Topic("command", Command, "control", ("world",))

TOPICS: dict[str, Topic[Any]] = {topic.name: topic for topic in (STATE, SCENE, FORECAST, ADVICE, COMMAND)}
TRIGGERS: dict[str, Topic[Any]] = {
    STATE.name: COMMAND,
    SCENE.name: STATE,
    FORECAST.name: SCENE,
    ADVICE.name: FORECAST,
    COMMAND.name: SCENE,
}
"""By topic, the one that it answers."""


def inputs_of(service: str) -> tuple[Topic[Any], ...]:
    return tuple(topic for topic in TOPICS.values() if service in topic.subscribers)


def output_of(service: str) -> Topic[Any]:
    return next(topic for topic in TOPICS.values() if topic.publisher == service)


def needs_answer(trigger: Message, output: Topic[Any]) -> bool:
    """Whether the service that publishes `output` owes a message for this trigger."""
    return output is not FORECAST or (isinstance(trigger, Scene) and trigger.replan)
