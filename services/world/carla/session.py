"""Everything that a run changes in the server, and the undoing of it."""

import atexit
import contextlib
import signal
import threading
from collections.abc import Iterator
from typing import Any

import structlog

from slas.common.errors import InputError
from slas.common.files import suggest
from slas.common.settings import CarlaSettings
from slas.services.world.carla.connection import connect, describe, explained, library

log = structlog.get_logger()

_SUBSTEP = 0.01  # s; a tick may be no longer than all its substeps together
_SUBSTEPS = 10
_PARTING_TIMEOUT = 1.5  # s for each step of the clean-up, which must end before the supervisor kills the process


class Session:
    """A hold on the server. `close` gives back whatever has been taken so far."""

    def __init__(self, settings: CarlaSettings) -> None:
        self.carla = library()
        self._settings = settings
        self._client = connect(settings)
        self._actors: list[int] = []
        with explained(settings, "waiting for its first frame"):
            self.world = self._client.get_world()
            self._original = self.world.get_settings()
        self._client.set_timeout(settings.load_timeout)
        self._open = True
        atexit.register(self.close)  # for a signal that comes before the world's owner has taken charge of it

    def load_town(self) -> Any:
        self.world = self._client.load_world(self._settings.town)
        return self.world.get_map()

    def generate(self, opendrive: str) -> None:
        mesh = self.carla.OpendriveGenerationParameters()
        mesh.wall_height, mesh.enable_pedestrian_navigation = 0.0, False
        self.world = self._client.generate_opendrive_world(opendrive, mesh)

    def take_clock(self, tick: float) -> None:
        """From here on the server moves only when it is told to."""
        wanted = self.world.get_settings()
        wanted.synchronous_mode, wanted.fixed_delta_seconds = True, tick
        wanted.substepping, wanted.max_substep_delta_time, wanted.max_substeps = True, _SUBSTEP, _SUBSTEPS
        wanted.no_rendering_mode = self._original.no_rendering_mode  # loading a map has reset it
        self.world.apply_settings(wanted)

    def blueprints(self) -> dict[str, Any]:
        """The server's vehicles by name, among which is the ego's."""
        found = {each.id: each for each in self.world.get_blueprint_library().filter("vehicle.*")}
        if (name := self._settings.vehicle) not in found:
            raise InputError(
                f"carla.vehicle: the {describe(self._settings)} has no '{name}'. "
                f"It has {', '.join(sorted(found))}.{suggest(name, found)}"
            )
        return found

    def spawn(self, name: str, blueprint: Any, transform: Any) -> Any:
        with _signals_held():  # An actor whose id was never noted could not be destroyed.
            try:
                actor = self.world.spawn_actor(blueprint, transform)
            except RuntimeError as error:
                if "collision" not in str(error):
                    raise
                raise InputError(
                    f"CARLA has no room for {name} as a {blueprint.id}: {error}. Its vehicles can be larger "
                    "than the scenario's, so move this one further from its neighbours and from the road's edge"
                ) from None
            self._actors.append(actor.id)
        return actor

    def expect_prompt_ticks(self) -> None:
        self._client.set_timeout(self._settings.timeout)

    def tick(self, commands: list[Any]) -> Any:
        """Carry out the commands, then move on by one frame, and return it."""
        for response in self._client.apply_batch_sync(commands):
            if response.has_error():
                raise RuntimeError(response.error)
        self.world.tick()
        return self.world.get_snapshot()

    def close(self) -> None:
        with _signals_held():
            if not self._open:
                return
            self._open = False
            atexit.unregister(self.close)
            self._client.set_timeout(_PARTING_TIMEOUT)
            with _guarded("destroy our vehicles"):
                self._client.apply_batch_sync([self.carla.command.DestroyActor(actor) for actor in self._actors])
            with _guarded("restore the server's settings"):
                self.world.apply_settings(self._original)


@contextlib.contextmanager
def _guarded(step: str) -> Iterator[None]:
    """A step of the clean-up that fails must neither stop the next nor hide why the run ended."""
    try:
        yield
    except Exception as error:
        log.warning(f"could not {step}", reason=str(error))


@contextlib.contextmanager
def _signals_held() -> Iterator[None]:
    """Ctrl-C and requests to end take effect after the block."""
    held: list[int] = []
    try:
        with contextlib.ExitStack() as stack:
            if threading.current_thread() is threading.main_thread():
                for number in (signal.SIGINT, signal.SIGTERM, getattr(signal, "SIGHUP", None)):
                    if number and (handler := signal.getsignal(number)) is not None:
                        stack.callback(signal.signal, number, handler)
                        signal.signal(number, lambda caught, _: held.append(caught))
            yield
    finally:
        if held:
            signal.raise_signal(held[0])
