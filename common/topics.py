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
