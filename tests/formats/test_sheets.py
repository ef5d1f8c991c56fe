"""Sheets, logs and exports as people keep them, and files that are none of these."""

import json
from datetime import date, timedelta

import pytest

import srgm_stream
from srgm_stream.domain.errors import InputError

SUNDAYS = [date(2025, 1, 5) + timedelta(weeks=week) for week in range(16)]


@pytest.fixture
def assess(tmp_path):
    def call(*contents, **settings):
        for number, content in enumerate(contents):
            data = content if isinstance(content, bytes) else content.encode()
            (tmp_path / f"{number}.csv").write_bytes(data)
        paths = sorted(tmp_path.iterdir())
        return srgm_stream.analyze(*paths, models="none", **settings)["default"]

    return call


def sheet(head, periods, tail=""):
    return f"{head},Failures\n" + "".join(f"{period},2\n" for period in periods) + tail


@pytest.mark.parametrize(
    ("text", "exposure"),
    [
        (sheet("Week", [f"Week {n}" for n in range(1, 17)]), 16),
        (sheet("Week", [f"{d.isocalendar()[0]}-W{d.isocalendar()[1]:02}" for d in SUNDAYS]), 16),
        (sheet("Week", ["2024-W51", "2024-W52", *(f"2025-W{n}" for n in range(1, 15))]), 16),
        (sheet("Week ending", SUNDAYS), 112),
        (sheet("Week ending", SUNDAYS).replace("\n", "\n(date),(count)\n", 1), 112),
        (sheet("Week ending", SUNDAYS[::-1]), 112),
        (sheet("Week", range(1, 17), "17,\n18,\n\nPrepared by the test team,\n"), 16),
    ],
)
def test_sixteen_weeks_however_they_are_written(assess, text, exposure):
    found = assess(text)
    assert (found.failures, found.exposure) == (32, exposure)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (sheet("Week", [51, 52, 1, 2]), "pass New Year"),
        (sheet("Week", [2, 1, 52, 51]), "pass New Year"),
        (sheet("Week", [1, 2], "3,\n4,1\n"), "line 4: failures is empty"),
        (sheet("Week", SUNDAYS), "timestamp=Week"),
        ("Prüfwoche;Ausfälle\n1;2\n".encode("cp1252"), "'Prüfwoche', 'Ausfälle'"),
        ("Неделя;Отказы\n1;2\n".encode("cp1251"), "'Неделя', 'Отказы'"),
        (b"\x89PNG\r\n\x1a\n\0", "this is a PNG image"),
        (b"%PDF-1.7\n", "this is a PDF document"),
        (b"", "the file is empty"),
    ],
)
def test_a_refusal_names_its_cause(assess, content, cause):
    with pytest.raises(InputError, match=cause):
        assess(content)


def test_unread_counts_block_until_an_option_settles_them(assess):
    text = "Date,Problems\n" + "".join(f"{day},{4 + day.day % 3}\n" for day in SUNDAYS)
    target = {"target_intensity": 0.6}
    assert [b.code for b in assess(text, **target).release.blockers] == ["suspect-input"]
    assert assess(text, ignore_columns=["Problems"], **target).release.ready
    assert assess(text, columns={"failures": "Problems"}).failures > 60
    assert assess(text.replace("Problems", "Error code"), **target).release.ready


def test_numeric_levels_get_a_warning_whose_advice_works(assess):
    log = "".join(json.dumps({"time": n + 1, "level": 3 if n < 2 else 6}) + "\n" for n in range(9))
    found = assess(log)
    assert found.failures == 9 and "severities" in found.notes[0].message
    assert assess(log, severities=["3"]).failures == 2


EXPORT = (
    "Issue key,Issue Type,Priority,Status,Resolution,Created\nA-1,Bug,Low,Closed,Fixed,2025-01-05\n"
)


@pytest.mark.parametrize(
    ("row", "failures", "open_faults"),
    [
        ("Crash,Low,Open,", 2, 1),
        ("Kind/Bug,Low,Open,", 2, 1),
        ("Bug,Low,With vendor,open", 2, 1),
        ("Bug,Low,With vendor,Not Fixed", 2, 1),
        ("Bug,Low,With vendor,Looking into it", 2, 1),
        ("Bug,Low,With vendor,Fixed", 2, 0),
        ("Bug,Low,Closed,Reviewed/Duplicate", 1, 0),
    ],
)
def test_what_a_trackers_words_mean(assess, row, failures, open_faults):
    found = assess(f"{EXPORT}A-2,{row},2025-02-05\n")
    assert (found.failures, found.open_faults) == (failures, open_faults)


def test_an_open_blocker_that_is_left_out_is_named(assess):
    notes = assess(f"{EXPORT}A-2,Incident,Blocker,Open,,2025-02-05\n").notes
    assert [note.level for note in notes if "'A-2'" in note.message] == ["warning"]


def test_the_same_number_in_two_repositories_is_two_bugs(assess):
    def export(name, state, day):
        address = f"https://git.example.org/shop/{name}/-/issues/1"
        return f"Issue ID,URL,State,Created At (UTC)\n1,{address},{state},2025-01-0{day} 09:00:00\n"

    found = assess(export("api", "Open", 1), export("web", "Closed", 2))
    assert (found.failures, found.open_faults) == (2, 1)


def test_a_moved_issue_is_neither_fixed_nor_counted_twice(assess):
    issue = {"iid": 1, "id": 10, "created_at": "2025-01-05T09:00:00Z", "labels": ["bug"]}
    old = issue | {"state": "closed", "moved_to_id": 11, "updated_at": "2025-01-06T09:00:00Z"}
    new = issue | {"iid": 7, "id": 11, "state": "opened", "updated_at": "2025-01-06T09:00:01Z"}
    for exports in ([old], [old, new]):
        found = assess(*(json.dumps([each]) for each in exports))
        assert (found.failures, found.open_faults) == (1, 1)
