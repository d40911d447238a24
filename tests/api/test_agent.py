import itertools

import pytest

import slas
from slas.deploy import presets
from slas.deploy.inprocess import InProcess
from slas.deploy.job import Job
from slas.services.world import sources

gymnasium = pytest.importorskip("gymnasium")
pytest.importorskip("highway_env")

CONFIG = {"action": {"type": "ContinuousAction", "acceleration_range": (-6, 6)}, "policy_frequency": 5}
NOISY = {"perception.position_noise": 0.1}
TICKS = 40


def positions_in_a_run(seed):
    settings = presets.resolve("assertive", [presets.from_names("test", NOISY)])
    source = sources.load("highway-env:highway-fast-v0", seed)
    with InProcess(Job(source=source, settings=settings, seed=seed, mode="in-process")) as run:
        states = (message for topic, _, message in run if topic == "state")
        return [(state.ego.s, state.ego.d) for state in itertools.islice(states, 1, TICKS + 1)]


def test_each_episode_is_driven_exactly_as_in_a_run():
    env = gymnasium.make("highway-fast-v0", config=CONFIG)
    agent = slas.HighwayAgent(env, preset="assertive", settings=NOISY)
    for seed in (1, 2):
        env.reset(seed=seed)
        ego, positions = env.unwrapped.vehicle, []
        origin = ego.position[0]
        for _ in range(TICKS):
            action = agent.act()
            assert env.action_space.contains(action)
            assert (agent.act() == action).all()
            env.step(action)
            positions.append((ego.position[0] - origin, ego.position[1]))
        assert positions == positions_in_a_run(seed)


@pytest.mark.parametrize(
    ("name", "config", "message"),
    [
        ("highway-fast-v0", {}, r'DiscreteMetaAction.*"ContinuousAction"}, "policy_frequency": 5'),
        ("highway-fast-v0", CONFIG | {"action": {"type": "DiscreteAction"}}, "ContinuousAction"),
        ("highway-fast-v0", CONFIG | {"action": {"type": "ContinuousAction", "lateral": False}}, "steers"),
        ("highway-fast-v0", CONFIG | {"policy_frequency": 1}, "policy_frequency is 1 Hz.*Set both to 5"),
        ("highway-fast-v0", CONFIG | {"policy_frequency": 10}, "divide the simulation_frequency"),
        ("two-way-v0", {}, "not a plain one-way highway"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*out of date")
def test_an_unsuitable_environment_is_told_what_to_change(name, config, message):
    with pytest.raises(slas.InputError, match=message):
        slas.HighwayAgent(gymnasium.make(name, config=config))


def test_an_environment_of_another_library_is_refused():
    with pytest.raises(slas.InputError, match="CartPoleEnv is not an environment of highway-env"):
        slas.HighwayAgent(gymnasium.make("CartPole-v1"))


@pytest.mark.parametrize("settings", [{"planner.name": "native"}, {"delay.state": 0.2}])
def test_settings_that_need_a_run_are_refused(settings):
    with pytest.raises(slas.InputError, match="slas run"):
        slas.HighwayAgent(gymnasium.make("highway-fast-v0", config=CONFIG), settings=settings)


def test_settings_are_checked_as_on_the_command_line():
    with pytest.raises(slas.InputError, match="no lane change could end within a plan"):
        slas.HighwayAgent(gymnasium.make("highway-fast-v0", config=CONFIG), settings={"planner.horizon": 3})
