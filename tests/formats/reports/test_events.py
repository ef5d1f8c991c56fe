"""The step from parsed cases to events: labels, legs, names and parts."""

import pytest

from srgm_stream.formats import limits, write_event
from srgm_stream.formats.reports import parts
from tests.formats.reading import events, load
from tests.formats.reports.support import assessed, case, entries, names, suite
from tests.support import AWKWARD

FAILING = case(inside="<failure/>")


def properties(**values):
    items = "".join(f'<property name="{name}" value="{value}"/>' for name, value in values.items())
    return f"<properties>{items}</properties>"


def test_a_report_keeps_the_id_that_stores_of_format_1_hold():
    (event,) = events((AWKWARD / "colour-codes.xml").read_bytes())
    assert event.id == "report:55bdd551be690f840c5fd1d7420aca24"


def test_properties_name_the_labels_and_options_fill_the_gaps():
    data = suite(properties(build="57", testbed="arm-2"), case())
    whole = load(data, build="58", component="cart")
    (event,) = whole.events
    assert (event.build, event.rig, event.component, event.run) == ("57", "arm-2", "cart", None)
    assert "(--build) is not used" in whole.notes[0]


def test_one_suites_component_does_not_label_the_failures_of_another():
    data = f"<testsuites>{suite(properties(component='ui', build='7'), case())}{suite(FAILING)}"
    (event,) = events(data + "</testsuites>")
    assert (event.component, event.build) == (None, "7")


def test_a_report_of_several_builds_vouches_for_none():
    suites = "".join(suite(properties(build=build), case()) for build in "12")
    assert events(f"<testsuites>{suites}</testsuites>", build="2")[0].build is None


@pytest.mark.parametrize("key", ["rig", "browser", "os"])
def test_suites_with_different_platforms_or_rigs_are_different_legs(key):
    suites = suite(properties(**{key: "a"}), FAILING) + suite(properties(**{key: "b"}), case())
    found = entries(f"<testsuites>{suites}</testsuites>")
    assert [entry[1:] for entry in found if entry[0] == "c::t"] == [("F", "s, a"), ("P", "s, b")]


@pytest.mark.parametrize(
    ("failing", "passing", "still_open"),
    [
        ("junit-linux.xml", "junit-windows.xml", 1),
        ("results-py3.11/reports/junit.xml", "results-py3.12/reports/junit.xml", 1),
        ("night1/linux/shard1.xml", "night2/linux/shard2.xml", 0),
    ],
)
def test_a_path_may_be_the_only_sign_of_a_platform(tmp_path, failing, passing, still_open):
    for day, (name, test) in enumerate([(failing, FAILING), (passing, case())], 1):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(suite(test, attributes=f'timestamp="2026-03-0{day}"'))
    assert assessed(tmp_path / failing, tmp_path / passing).open_faults == still_open


def test_suite_names_that_vary_by_run_leave_the_list_of_names_shared():
    first, second = (
        events(suite(case(), attributes=f'name="nightly 2026-03-0{day}" hostname="vm{day}"'))[0]
        for day in (1, 2)
    )
    assert first.tests.names is second.tests.names


def test_a_test_named_after_its_shard_keeps_its_old_name_for_old_faults():
    data = suite('<testcase name="t"/>', attributes='name="e2e shard 2"')
    assert names("P", data) == ["e2e::t"]
    assert {"e2e shard 2::t", "e2e shard 2::(suite)"} <= set(names("L", data))


def test_a_message_is_one_short_line_without_colour():
    (event,) = events(suite(case(inside=f"<failure>\n&#27;[31m{'no ' * 999}\nmore</failure>")))
    ((_, message),) = event.tests.messages
    assert (message[:6], len(message)) == ("no no ", 200)


def large(failing):
    tests = (case(f"{'é' * 200}{n}", "<failure/>" if n % failing == 0 else "") for n in range(3000))
    return suite(*tests, attributes='name="s" timestamp="2026-03-02"')


@pytest.mark.parametrize("failing", [1, 1000])
def test_a_large_report_travels_in_parts_with_no_failure_after_its_time(failing, monkeypatch):
    found = events(large(failing), build="7")
    lines = [write_event(event) for event in found]
    assert len(found) == 3
    assert max(map(len, lines)) < limits.MAX_LINE_BYTES * 0.6
    assert events(b"".join(lines)) == found
    assert len({(event.timestamp, event.build) for event in found}) == 1
    (timed,) = (index for index, event in enumerate(found) if event.report_seconds)
    assert not any("F" in event.tests.outcomes for event in found[timed + 1 :])
    in_parts = sorted(entries(large(failing)))
    monkeypatch.setattr(parts, "PART_BYTES", 10**9)
    assert sorted(entries(large(failing))) == in_parts
    assert events(large(failing))[0].id == found[timed].id


@pytest.mark.parametrize("failing", [1, 1000])
def test_the_parts_of_a_report_are_one_run(failing, tmp_path):
    (tmp_path / "large.xml").write_text(large(failing))
    found = assessed(tmp_path / "large.xml", unit="report")
    assert (found.exposure, found.failures) == (1, 3000 // failing)
