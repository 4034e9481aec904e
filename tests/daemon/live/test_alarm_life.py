"""Levels, delays, shelving and restarts, in virtual time."""

import pytest

from reliad.models.alarms import Trigger
from reliad.models.errors import InputError
from tests.support.bench import Bench, at

T = at("2026-03-01T00:00:00Z")
KEY = ("pump", "DegradationHigh")


def site(own="{}", for_kind="{}", more=""):
    return f"""
    alarms: {{component: {{DegradationHigh: {for_kind}}}}}
    assets:
      pump:
        kind: component
        failure: {{probability: 0.01, per: 1y}}
        alarms: {{DegradationHigh: {own}}}
        {more}
    """


def wear(bench, seconds, value):
    bench.send(T + seconds, {"pump.degradation": value})
    return standing(bench)


def standing(bench):
    found = [alarm for alarm in bench.site.alarms.all() if (alarm.asset, alarm.name) == KEY]
    return (found[0].state, found[0].severity) if found else None


def trail(bench):
    return [(event.time - T, event.trigger) for event in bench.events if event.alarm.name == KEY[1]]


@pytest.mark.parametrize("hysteresis", ["0.05", "8%"])
def test_two_levels_with_hysteresis(tmp_path, hysteresis):
    bench = Bench(tmp_path, site(f"{{warning: 0.5, critical: 0.7, hysteresis: {hysteresis}}}"))
    for second, value in enumerate([0.49, 0.51, 0.47, 0.71, 0.66, 0.6, 0.47, 0.44, 0.49]):
        wear(bench, second, value)
    assert trail(bench) == [(1, "raise"), (3, "escalate"), (5, "ease"), (7, "clear")]
    assert (bench.events[1].alarm.value, bench.events[1].alarm.limit) == (0.71, 0.7)


def test_an_assets_settings_are_laid_over_its_kinds(tmp_path):
    bench = Bench(tmp_path, site("{critical: 0.4}", "{warning: 0.2, critical: 0.95}"))
    assert wear(bench, 0, 0.3) == ("unacknowledged", "warning")
    assert wear(bench, 1, 0.5) == ("unacknowledged", "critical")


def test_an_alarm_can_be_switched_off(tmp_path):
    assert wear(Bench(tmp_path, site("{enabled: false}")), 0, 1.0) is None


def test_delays_ride_out_chatter_and_end_without_a_reading(tmp_path):
    bench = Bench(tmp_path, site("{warning: 0.5, on_delay: 10s, off_delay: 60s}"))
    for second, value in [(0, 0.6), (9, 0.1), (20, 0.6), (25, 0.62), (40, 0.1), (50, 0.6), (70, 0.1)]:
        wear(bench, second, value)
    bench.advance(T + 1000)
    assert trail(bench) == [(30, "raise"), (130, "clear")]


def test_a_running_delay_survives_a_restart(tmp_path):
    bench = Bench(tmp_path, site("{warning: 0.5, on_delay: 10m}"))
    wear(bench, 0, 0.6)
    bench.advance(T + 400)
    bench.restart()
    bench.advance(T + 700)
    assert trail(bench) == [(600, "raise")]


def test_shelving_ends_by_itself_even_after_a_restart(tmp_path):
    bench = Bench(tmp_path, site("{warning: 0.5}"))
    wear(bench, 0, 0.6)
    bench.site.alarms.act(KEY, Trigger.SHELVE, T + 1, "day-shift", "spare is ordered", T + 3600)
    bench.restart()
    bench.advance(T + 3599)
    assert standing(bench) == ("shelved", "warning")
    assert bench.status("pump") == "warning"
    bench.advance(T + 4000)
    assert standing(bench) == ("unacknowledged", "warning")
    assert trail(bench)[-1] == (3600, "unshelve")


def test_a_clock_set_back_does_not_lengthen_a_shelving(tmp_path):
    bench = Bench(tmp_path, site("{warning: 0.5}"))
    wear(bench, 0, 0.6)
    bench.site.alarms.act(KEY, Trigger.SHELVE, T, "day-shift", "test", T + 60)
    bench.advance(T - 3600)
    bench.advance(T - 3600 + 61)
    assert standing(bench) == ("unacknowledged", "warning")


def test_an_alarm_that_leaves_the_site_file_is_retired(tmp_path):
    bench = Bench(tmp_path, site("{warning: 0.5}"))
    wear(bench, 0, 0.6)
    bench.restart(site("{enabled: false}"))
    assert standing(bench) is None
    assert (bench.events[-1].trigger, bench.events[-1].was_paging) == ("retire", True)


def test_an_action_on_an_unknown_alarm_suggests_the_nearest(tmp_path):
    with pytest.raises(InputError, match="did you mean 'DegradationHigh'"):
        Bench(tmp_path, site()).site.alarms.act(("pump", "Degradation"), Trigger.ACKNOWLEDGE, T, "x")
