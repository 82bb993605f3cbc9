"""A network's events."""

import cellfree
from service.control.loop import feed
from service.schema.control import ControlSettings
from tests.service.control.testbed import Testbed

SMALL = {"aps": 2, "ues": 3, "antennas": 2, "samples": 30}


def outline(events):
    return [e.policy.generation if e.policy else e.control and e.control.state for e in events]


def test_a_slow_reader_gets_every_policy_and_the_latest_state():
    with Testbed(2) as bed:
        bed.network(**SMALL)
        subscription = bed.service.subscribe(bed.id)
        assert outline(subscription.take()) == [None]
        for _ in range(3):
            bed.control()
        events = subscription.take()
        assert outline(events) == [1, 2, 3, "steady"]
        last, policy = events[2].policy, bed.service.policy(bed.id)
        assert (last.ue_ids, list(last.power_mw)) == (policy.ue_ids, list(policy.power_mw))
        assert subscription.take() == []
        assert outline(bed.service.subscribe(bed.id).take()) == [3, "steady"]
        bed.service.stop_control(bed.id)
        assert outline(subscription.take()) == [None] and not subscription.ended
        bed.service.delete_network(bed.id)
        assert subscription.ended


def test_a_policy_is_held_back_until_the_aps_have_it_or_its_time_is_up(monkeypatch):
    monkeypatch.setattr(feed, "_ROLLOUT_S", 3600)
    with Testbed(2) as bed:
        bed.network(**SMALL)
        patient, hurried = (bed.service.subscribe(bed.id) for _ in range(2))
        with bed.hosts[1].holding_up("activate") as reached:
            bed.service.start_control(bed.id, ControlSettings())
            assert reached.wait(60)
            assert outline(patient.take()) == ["solving"] and patient.due_at
            monkeypatch.setattr(feed, "_ROLLOUT_S", 0)
            assert 1 in hurried.take()[0].policy.pending_aps
        bed.settled()
        assert patient.take()[0].policy.pending_aps == []


def test_a_session_in_this_process_has_the_events_and_the_tables():
    with cellfree.open_network(**SMALL) as session:
        session.start_control()
        events = session.events(timeout_s=60)
        first = next(event.policy for event in events if event.policy)
        assert session.report_measurements(generation=1, sinr_db={0: -30}).accepted == 1
        second = next(event.policy for event in events if event.policy)
        assert second.power_mw[0] / second.power_mw[1] > first.power_mw[0] / first.power_mw[1]
        assert [ue.measured_generation for ue in session.control_ues()] == [1, None, None]
        assert "limiting" in [ue.state for ue in session.control_ues()]
        session.change_control(out_of_service_aps=[1])
        assert session.control_aps()[1].state == "out-of-service"
