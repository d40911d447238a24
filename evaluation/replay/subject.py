"""The service to be replayed. Records get passed around, so no code runs only because a record names it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from pydantic import ValidationError

from slas.common import wire
from slas.common.errors import InputError
from slas.common.files import suggest
from slas.common.record import Record
from slas.common.service import Setup
from slas.common.settings import Settings
from slas.deploy import presets
from slas.deploy.presets import Overrides
from slas.deploy.table import PROCESSES, WORLD
from slas.evaluation.replay.turns import was_realtime
from slas.services.prediction.predictors import PREDICTORS
from slas.services.slas.planners import PLANNERS
from slas.services.world import sources

_PLUGINS = {"prediction": ("prediction", "predictor", PREDICTORS), "slas": ("planner", "name", PLANNERS)}
"""By service, the section and key of the setting that names its algorithm."""
_OTHERWISE = "Replay another service, such as --service perception"


class Subject(NamedTuple):
    name: str
    command: str | None
    """What runs in place of the built-in service."""
    setup: Setup
    source: dict[str, Any]
    realtime: bool


def choose(record: Record, name: str, command: str | None, overrides: Sequence[Overrides]) -> Subject:
    """The service as it was recorded, with the user's changes."""
    if name not in PROCESSES:
        raise InputError(f"there is no service '{name}'.{suggest(name, PROCESSES)} Choose from {', '.join(PROCESSES)}")
    recorded, source = _recorded_setup(record), record.job.get("source", {})
    if command is None:
        _check_named_again(record, name, overrides)
    if name == WORLD:
        _check_world(record, source, command)
    kept = Overrides(str(record.path), _without_plugins(recorded.settings))
    settings = presets.resolve("default", [kept, *overrides])
    if name == "slas":
        _check_forecasts_fit(recorded.settings, settings)
    return Subject(name, command, recorded.model_copy(update={"settings": settings}), source, was_realtime(record))


def _recorded_setup(record: Record) -> Setup:
    try:
        if record.course is None:
            raise InputError(f"{record.path} ends before the first tick, so there is nothing to replay")
        return Setup(course=record.course, settings=record.settings, seed=record.job["seed"])
    except ValidationError as error:
        raise InputError(f"{record.path} cannot be read ({wire.explain(error)}). A later SLAS may read it") from None


def _check_named_again(record: Record, name: str, overrides: Sequence[Overrides]) -> None:
    if name in _PLUGINS:
        section, key, plugins = _PLUGINS[name]
        if any(isinstance(table := layer.values.get(section), dict) and key in table for layer in overrides):
            return
        if (used := getattr(getattr(record.settings, section), key)) not in plugins.built_in:
            raise InputError(
                f"{record.path} was made with the {plugins.kind} {used!r}, and a replay imports only what you name. "
                f"Pass --{plugins.kind} with that name if you trust it, or with another"
            )
    if (command := record.job.get("commands", {}).get(name)) is not None:
        raise InputError(
            f"{record.path} was made with the command {command!r} as {name}, and a replay runs only what you name. "
            f'Pass --service "{name}=COMMAND", with that command if you trust it, or with another'
        )


def _check_world(record: Record, source: dict[str, Any], command: str | None) -> None:
    if command is not None and was_realtime(record):
        raise InputError(
            f"{record.path} was made in real time, and a world of your own would keep its own clock. "
            "Record the run without --realtime"
        )
    if command is None and source.get("kind") == "carla":
        raise InputError(f"{record.path} was made in CARLA, and a replay connects to no server. {_OTHERWISE}")
    if source.get("kind") == "highway-env":
        # Gymnasium imports whatever module an id names, so only an id that `slas run` takes may reach it.
        sources.load(f"highway-env:{source.get('name')}", 0)
    try:
        sources.restore(source)
    except ValidationError as error:
        raise InputError(f"{record.path} holds an invalid world: {wire.explain(error)}") from None


def _without_plugins(settings: Settings) -> dict[str, Any]:
    tables = settings.model_dump()
    for section, key, plugins in _PLUGINS.values():
        if tables[section][key] not in plugins.built_in:
            del tables[section][key]
    return tables


def _check_forecasts_fit(recorded: Settings, wanted: Settings) -> None:
    for key in ("step", "horizon"):
        if (value := getattr(recorded.planner, key)) != getattr(wanted.planner, key):
            raise InputError(
                f"planner.{key} must stay {value:g}, as the recorded forecasts were made for it. "
                "Use `slas run` to try another"
            )
