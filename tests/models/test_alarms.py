import pytest
from hypothesis import given
from hypothesis import strategies as st

from reliad.models.alarms import Alarm, AlarmEvent, State, Trigger
from reliad.models.errors import InputError

NORMAL = Alarm("pump", "TestFailed", "component", "warning")


def after(*triggers):
    alarm = NORMAL
    for trigger in triggers:
        alarm = alarm.after(Trigger(trigger))
    return alarm


@pytest.mark.parametrize(
    ("triggers", "state"),
    [
        ("raise", "unacknowledged"),
        ("raise acknowledge", "acknowledged"),
        ("raise acknowledge clear", "normal"),
        ("raise clear", "returned"),
        ("raise clear acknowledge", "normal"),
        ("raise clear raise", "unacknowledged"),
        ("raise acknowledge escalate", "unacknowledged"),
        ("raise acknowledge ease", "acknowledged"),
        ("raise acknowledge shelve unshelve", "unacknowledged"),
        ("raise shelve clear unshelve", "normal"),
        ("shelve raise", "shelved"),
        ("remove_from_service raise return_to_service", "unacknowledged"),
        ("raise shelve retire", "normal"),
    ],
)
def test_paths(triggers, state):
    assert after(*triggers.split()).state == state


def test_a_move_that_the_table_lacks_is_refused_by_name():
    with pytest.raises(InputError, match="can't acknowledge: TestFailed of pump is shelved"):
        after("raise", "shelve", "acknowledge")


@given(st.lists(st.sampled_from([each for each in Trigger if each is not Trigger.RETIRE]), max_size=30))
def test_an_active_alarm_pages_unless_an_operator_has_quieted_it(triggers):
    alarm, active = NORMAL, False
    for trigger in triggers:
        try:
            alarm = alarm.after(trigger)
        except InputError:
            continue
        active = {Trigger.RAISE: True, Trigger.CLEAR: False}.get(trigger, active)
        assert alarm.active == active
        assert alarm.paging == (active and alarm.state not in (State.SHELVED, State.OUT_OF_SERVICE))
        event = AlarmEvent(1.0, trigger, alarm)
        assert AlarmEvent.load(event.save()) == event
