import math

import pytest

from slas.common.drivers import Effect, Idm, Mobil, idm_acceleration, mobil_advantage


def test_idm_holds_its_speed_at_the_equilibrium_gap():
    gap = (2.0 + 20 * 1.2) / math.sqrt(1 - (20 / 30) ** 4)
    assert idm_acceleration(Idm(), 20, 30, gap, 20) == pytest.approx(0, abs=1e-9)
    assert idm_acceleration(Idm(), 20, 30, gap - 1, 20) < 0 < idm_acceleration(Idm(), 20, 30, gap + 1, 20)


def test_idm_brakes_harder_for_a_slower_leader():
    assert idm_acceleration(Idm(), 20, 30, 60, 10) < idm_acceleration(Idm(), 20, 30, 60, 20) - 1


@pytest.mark.parametrize("gap", [1.0, 1e-300, 0.0, -3.0])
def test_idm_brakes_no_harder_than_the_tyres_allow(gap):
    assert idm_acceleration(Idm(), 30, 30, gap, 0) == -9


def test_idm_sheds_excess_speed_in_comfort_and_can_stay_parked():
    assert idm_acceleration(Idm(), 30, 20) == idm_acceleration(Idm(), 30, 0) == -2
    assert idm_acceleration(Idm(), 0, 0) == 0


def test_mobil_needs_a_gain_over_the_threshold():
    assert mobil_advantage(Mobil(), Effect(0, 0.1)) < 0 < mobil_advantage(Mobil(), Effect(0, 0.3))


def test_mobil_weighs_the_followers_by_politeness():
    own, follower = Effect(0, 0.5), Effect(0, -1.5)
    assert mobil_advantage(Mobil(politeness=0.5), own, follower) < 0 < mobil_advantage(Mobil(0.0), own, follower)
    assert mobil_advantage(Mobil(), Effect(0, 0), old_follower=Effect(-1, 1)) > 0


def test_no_gain_makes_up_for_an_unsafe_change():
    assert mobil_advantage(Mobil(politeness=0), Effect(-9, 1.5), Effect(0, -2.1)) == -math.inf
    assert mobil_advantage(Mobil(), Effect(-9, -3)) == -math.inf
