"""Every setting, with its unit, its range and its value in the default preset."""

from typing import Literal, Self

from pydantic import Field, model_validator

from slas.common.model import Frozen


class PerceptionSettings(Frozen):
    """What the ego can see."""

    range: float = Field(200.0, ge=10, le=1000)
    """How far ahead and behind vehicles are seen, m."""
    position_noise: float = Field(0.0, ge=0, le=10)
    """Standard deviation of another vehicle's measured x and y, m."""
    speed_noise: float = Field(0.0, ge=0, le=10)
    """Standard deviation of another vehicle's measured speed, m/s."""
    miss_rate: float = Field(0.0, ge=0, lt=1)
    """Chance that a vehicle goes undetected in one tick."""


class PredictionSettings(Frozen):
    """How other vehicles are forecast."""

    predictor: Literal["regression"] = "regression"
    """The predictor's name."""
    regression_window: float = Field(1.0, ge=0.2, le=1.4)
    """Length of the speed history that the regression fits, s."""
    acceleration_horizon: float = Field(2.0, ge=0, le=60)
    """How long the fitted acceleration is assumed to last (the paper's Ha), s."""


class PlannerSettings(Frozen):
    """The speed and lane optimisation."""

    name: Literal["slas"] = "slas"
    """The planner that gives the advice."""
    solver: Literal["corridor"] = "corridor"
    """The back end that solves the problem."""
    step: float = Field(0.4, ge=0.05, le=2)
    """Time between plans, and between the steps of one plan (Ts), s."""
    horizon: int = Field(40, ge=1, le=400)
    """Steps in a plan (H)."""
    lane_change_steps: int = Field(9, ge=1, le=100)
    """Steps that a lane change takes (N)."""
    occupancy: Literal["both", "target"] = "both"
    """Whether a change occupies both lanes while it lasts, or only the target lane, as in the paper."""
    min_acceleration: float = Field(-3.0, ge=-10, lt=0)
    """Hardest planned braking, m/s²."""
    max_acceleration: float = Field(1.8, gt=0, le=10)
    """Hardest planned acceleration, m/s²."""
    speed_weight: float = Field(1.0, gt=0, le=1e4)
    """Reward for each m/s at each step (γ1)."""
    lane_change_weight: float = Field(12.0, ge=0, le=1e6)
    """Cost of a lane change (γ2)."""
    smoothness_weight: float = Field(1.0, ge=0, le=1e4)
    """Cost of each squared change of speed (γ3)."""
    swerve_weight: float = Field(0.0, ge=0, le=10)
    """The paper's margin against swerving, as a share of the distance that a lane change takes (γ4)."""
    time_limit: float = Field(0.2, gt=0, le=3600)
    """Time allowed for one solve, s."""
    warm_start: bool = True
    """Start each solve from the last plan."""
    followers_keep_distance: bool = True
    """Leave it to a car behind, in the ego's own lane, to keep its distance."""
    pull_out_room: float = Field(6.0, ge=0, le=50)
    """Extra room left behind a standing obstacle, so that the ego can steer round it, m."""
    confirmations: int = Field(2, ge=1, le=20)
    """Plans in a row that must agree before a lane change starts."""
    memory: float = Field(10.0, ge=0, le=120)
    """How long a vehicle that has left the range ahead still counts, s."""
    lateral_acceleration: float = Field(2.0, gt=0, le=10)
    """Most sideways acceleration planned for in a bend, m/s²."""


class SafetySettings(Frozen):
    """The safe distance between two vehicles."""

    reaction_time: float = Field(0.7, ge=0, le=10)
    """Time before a follower starts to brake, s."""
    braking: float = Field(7.0, gt=0, le=15)
    """Braking that the ego can count on, m/s²."""
    others_braking: float = Field(8.0, gt=0, le=15)
    """Hardest braking expected of others, m/s²."""
    standstill_gap: float = Field(2.0, ge=0, le=50)
    """Least gap between bumpers, m."""

    @model_validator(mode="after")
    def _others_brake_as_hard(self) -> Self:
        if self.others_braking < self.braking:
            raise ValueError(
                f"others_braking ({self.others_braking:g}) must be at least braking ({self.braking:g}), "
                "or the safe distance does not hold: raise the first or lower the second"
            )
        return self


class ControlSettings(Frozen):
    """The motion planner and the tracking controllers."""

    max_jerk: float = Field(3.0, gt=0, le=100)
    """Fastest change of acceleration outside an emergency, m/s³."""
    speed_gain: float = Field(1.0, ge=0, le=10)
    """Gain of the integral that corrects the pedals for an unknown vehicle, 1/s."""
    steering_gain: float = Field(1.0, gt=0, le=10)
    """Scale on the feedback that steers back to the path."""


class DelaySettings(Frozen):
    """Delay added to each topic, in simulation time."""

    state: float = Field(0.0, ge=0, le=2)
    """From world to perception, s."""
    scene: float = Field(0.0, ge=0, le=2)
    """From perception to prediction and control, s."""
    forecast: float = Field(0.0, ge=0, le=2)
    """From prediction to the planner, s."""
    advice: float = Field(0.0, ge=0, le=2)
    """From the planner to control, s."""
    command: float = Field(0.0, ge=0, le=2)
    """From control to the world, s."""

    @property
    def state_to_command(self) -> float:
        """How long after a state the command made from it takes effect."""
        return self.state + self.scene + self.command

    @property
    def scene_to_advice(self) -> float:
        """How long after a scene the advice made from it reaches control."""
        return self.forecast + self.advice


class SupervisorSettings(Frozen):
    """How long services are waited for, by the wall clock, and how often they are restarted."""

    connect_timeout: float = Field(20.0, gt=0, le=86400)
    """Time for a service to connect, and then for a replaced one to get ready, s."""
    start_timeout: float = Field(300.0, gt=0, le=86400)
    """Time for a built-in service to get ready, compilation included, s."""
    answer_timeout: float = Field(10.0, gt=0, le=86400)
    """Silence after which a service counts as hung in lockstep, s. The planner has its time limit on top."""
    realtime_timeout: float = Field(1.0, gt=0, le=86400)
    """The same in real time, for every service but the world, s."""
    restarts: int = Field(3, ge=0, le=1000)
    """Most restarts of one service in real time. After that the car is stopped."""
    backoff: float = Field(0.1, ge=0, le=60)
    """Wait before a service's first restart, s. It doubles with each one, up to 5 s."""


class Settings(Frozen):
    """All settings of a run."""

    perception: PerceptionSettings = PerceptionSettings()
    prediction: PredictionSettings = PredictionSettings()
    planner: PlannerSettings = PlannerSettings()
    safety: SafetySettings = SafetySettings()
    control: ControlSettings = ControlSettings()
    delay: DelaySettings = DelaySettings()
    supervisor: SupervisorSettings = SupervisorSettings()
