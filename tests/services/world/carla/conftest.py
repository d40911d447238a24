import contextlib
import importlib.util

import pytest


@pytest.fixture
def carla():
    if importlib.util.find_spec("carla") is None:
        pytest.skip("needs the 'carla' extra, which exists only for Python up to 3.12")
    return importlib.import_module("carla")


@pytest.fixture
def serve(carla):
    """Starts stand-in servers on free loopback ports. Their clients run in other processes, as they can abort."""
    from carla_server.server import Server
    from carla_server.simulation import Simulation

    with contextlib.ExitStack() as stack:
        yield lambda **options: stack.enter_context(Server(Simulation(**options)))


@pytest.fixture
def towns(shared):
    return {"Town04": (shared / "data/opendrive/Town04.xodr").read_text()}
