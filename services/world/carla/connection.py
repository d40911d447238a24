"""Reaching a CARLA server, and saying what to check when that fails."""

import contextlib
import re
import socket
from collections.abc import Iterator
from typing import Any

from slas.common.errors import InputError, require
from slas.common.files import suggest
from slas.common.settings import CarlaSettings


def library() -> Any:
    try:
        return require("carla", "carla")
    except InputError as error:
        raise InputError(
            f"{error}. CARLA's client exists only for Python up to 3.12, on x86-64 Linux and Windows"
        ) from None


def describe(settings: CarlaSettings) -> str:
    return f"CARLA server at {settings.host} (ports {settings.port} and {settings.port + 1})"


def connect(settings: CarlaSettings) -> Any:
    """A client of a server that answers, and that is of the client's own release."""
    carla = library()
    try:
        # The client would wait out its time-out even on a closed port, and it resolves no names.
        address = socket.gethostbyname(settings.host)
        socket.create_connection((address, settings.port), settings.timeout).close()
    except (OSError, UnicodeError, TypeError) as error:
        raise InputError(
            f"there is no {describe(settings)}: {getattr(error, 'strerror', None) or error}. Check that it is "
            "running, that --host and --port name it, and that no firewall or container hides either port"
        ) from None
    with explained(settings, "asking for its version"):
        client = carla.Client(address, settings.port, worker_threads=2)
        client.set_timeout(settings.timeout)
        ours, theirs = client.get_client_version(), client.get_server_version()
    # The library itself only warns, and then may abort the interpreter on the first frame that it cannot read.
    if _release(ours) != _release(theirs):
        raise InputError(
            f"the {describe(settings)} is version {theirs}, but the carla package here is {ours}. They must match: "
            f"start a {ours} server, or install the client that came with this one"
        )
    return client


def check_town(client: Any, settings: CarlaSettings) -> None:
    if not settings.town:
        return
    with explained(settings, "listing its maps"):
        towns = sorted(path.rpartition("/")[2] for path in client.get_available_maps())
    if settings.town not in towns:
        raise InputError(
            f"carla.town: the {describe(settings)} has no map '{settings.town}'. It has {', '.join(towns) or 'none'}. "
            f"Without carla.town, the scenario's own road is generated.{suggest(settings.town, towns)}"
        )


@contextlib.contextmanager
def explained(settings: CarlaSettings, doing: str, kind: type[Exception] = InputError) -> Iterator[None]:
    """The library raises a bare RuntimeError for everything, time-outs included."""
    try:
        yield
    except RuntimeError as error:
        cause = "no answer in time" if "time-out" in str(error) else str(error)
        raise kind(
            f"the {describe(settings)} failed while we were {doing}: {cause}. Check that it is running and has "
            "finished starting, and that both ports are open. For a slow one, raise carla.timeout or carla.load_timeout"
        ) from None


def _release(version: str) -> str:
    """A build from source adds its commit to the release's number."""
    number = re.match(r"\d+\.\d+\.\d+", version)
    return number[0] if number else version
