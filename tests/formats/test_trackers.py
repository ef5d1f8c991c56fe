import csv
import json
from itertools import permutations

import pytest

from srgm_stream.domain.errors import InputError
from srgm_stream.formats import IncompleteInput, write_event
from tests.formats.reading import at, cause, chunks, events, load, of_kind
from tests.support import PUBLIC, needs_public

HEADER = "Summary,Issue key,Issue Type,Priority,Status,Resolution,Created,Resolved\n"
ROWS = [
    '"Crash,\n""often""",A-1,Bug,High,Done,Fixed,01/Mar/24 9:00 AM,05/Mar/24 1:00 PM\n',
    "Slow,A-2,Bug,Low,Open,,02/Mar/24 9:00 AM,\n",
    "Again,A-3,Bug,High,Done,Duplicate,03/Mar/24 9:00 AM,04/Mar/24 9:00 AM\n",
    "Wish,A-4,Story,Low,Open,,04/Mar/24 9:00 AM,\n",
]
JIRA = HEADER + "".join(ROWS)


def story(data, **options):
    return [(event.event, event.id) for event in events(data, **options)]


def bugs(data, **options):
    return [event.id for event in of_kind("failure", events(data, **options))]


@needs_public
def test_public_exports_agree_with_their_expected_figures():
    with (PUBLIC / "trackers/expected.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert rows
    for row in rows:
        whole = load(
            (PUBLIC / "trackers" / row["file"]).read_bytes(), rejected_resolutions=("none",)
        )
        created = [event.timestamp for event in of_kind("failure", whole.events)]
        first, last = at(row["first_created_iso"]), at(row["last_created_iso"])
        assert (whole.format, whole.rejects) == (row["file"].split("-")[0], [])
        assert whole.notes[0] == f"counted {row['bugs']} of {row['rows']} rows as bugs"
        assert len(created) == int(row["bugs"])
        assert first <= created[0] <= created[-1] <= last
        if row["bugs"] == row["rows"]:
            assert (created[0], created[-1]) == (first, last)


def test_an_export_states_how_each_issue_stands():
    rows = (f"{row[:-1]},04/Mar/24 9:00 AM\n" for row in ROWS)
    (chunk,) = chunks(f"{HEADER[:-1]},Updated\n{''.join(rows)}")
    latest = at("2024-03-05T13:00")
    assert (chunk.format, chunk.bookmark, chunk.as_of) == ("jira", None, latest)
    assert [(e.event, e.id, e.timestamp, e.severity) for e in chunk.events] == [
        ("failure", "A-1", at("2024-03-01T09:00"), "High"),
        ("restore", "A-1", latest, None),
        ("fix", "A-1", latest, None),
        ("failure", "A-2", at("2024-03-02T09:00"), "Low"),
        ("restore", "A-2", latest, None),
        ("reopen", "A-2", latest, None),
        ("retract", "A-3", latest, None),
        ("retract", "A-4", latest, None),
    ]
    assert chunk.lines == [2, 2, 2, 4, 4, 4, 5, 6]
    assert "1 'Story'" in chunk.notes[1]
    assert "1 'Duplicate'" in chunk.notes[2]
    assert events(b"".join(map(write_event, chunk.events))) == chunk.events


def test_the_order_of_rows_does_not_matter_with_or_without_keys():
    assert all(events(HEADER + "".join(rows)) == events(JIRA) for rows in permutations(ROWS))
    keyless = ["2024-03-01,Fixed\n", "2024-03-01,\n", "2024-03-01,\n", "2024-03-02,Invalid\n"]
    results = {tuple(story("Created,Resolution\n" + "".join(r))) for r in permutations(keyless)}
    assert len(results) == 1


def test_derived_ids_survive_a_newer_export():
    older = bugs("Summary,Created,Resolution\nCrash,2024-03-02,\n")
    newer = bugs("Summary,Created,Resolution\nOld,2024-03-01,\nRenamed,2024-03-02,Fixed\n")
    assert older == newer[1:]


def test_each_filter_can_be_set_or_turned_off():
    assert bugs(JIRA, bug_types=("story",)) == ["A-4"]
    assert bugs(JIRA, bug_types=("all",)) == ["A-1", "A-2", "A-4"]
    assert bugs(JIRA, rejected_resolutions=("none",)) == ["A-1", "A-2", "A-3"]
    assert bugs(JIRA, severities=("high",)) == ["A-1"]


def test_an_export_where_nothing_matches_names_the_setting_and_still_retracts():
    whole = load(JIRA.replace("Bug", "Incident"))
    assert "3 'Incident'" in whole.rejects[0].cause
    assert "--bug-types" in whole.rejects[0].cause
    assert {event.event for event in whole.events} == {"retract"}


def test_a_severity_filter_needs_a_severity():
    with pytest.raises(InputError, match="--severities"):
        chunks("Created\n2024-03-01\n", severities=("major",))


def test_an_export_with_no_resolutions_neither_fixes_nor_reopens():
    assert story("Key,Created\nA-1,2024-03-01\n") == [("failure", "A-1"), ("restore", "A-1")]


def test_a_description_may_run_to_megabytes():
    description = ("a, stack trace " * 100 + "\n") * 2000
    plain = JIRA.replace("Summary", "Description")
    assert events(plain.replace("Slow", f'"{description}"')) == events(plain)
    assert bugs(JIRA.replace("Slow", f'"{description}"')) == bugs(JIRA)


def test_joined_pages_may_overlap_and_differ_in_columns():
    page = "Issue key,Created,Issue Type,Resolved\nA-2,02/Mar/24 9:00 AM,Bug,09/Mar/24 9:00 AM\n"
    assert story(JIRA + page)[3:6] == [("failure", "A-2"), ("restore", "A-2"), ("fix", "A-2")]
    assert bugs(JIRA + page) == ["A-1", "A-2"]


@pytest.mark.parametrize("tail", ['"Long text\nthat goes', "Slow,A-5,Bu"])
def test_an_export_that_is_cut_off_is_incomplete(tail):
    with pytest.raises(IncompleteInput):
        chunks(JIRA + tail, final=False)


def test_a_bad_row_is_set_aside():
    assert "not a date" in cause(JIRA.replace("02/Mar/24 9:00 AM", "Yesterday"))


def test_an_export_resaved_by_a_spreadsheet_is_read():
    text = (
        "Jira report\n\nVorgangsschlüssel;Erstellt;Lösung\n"
        "A-1;01.03.2024 09:00;Nicht erledigt\nA-2;02.03.2024 09:00;Fertig\n"
    )
    assert [kind for kind, _ in story(text.encode("cp1252"))][2::3] == ["reopen", "fix"]


def test_other_trackers_columns_can_be_mapped():
    text = 'Ref,Logged,Tags\n7,2024-03-01,"ui, bug"\n8,2024-03-02,ui\n'
    assert bugs(text, columns={"key": "Ref", "created": "Logged", "type": "Tags"}) == ["7"]


@pytest.mark.parametrize(
    "header",
    [
        'bug_id,"bug_severity","bug_status","resolution","opendate"',
        '"Bug ID","Severity","Status","Resolution","Opened"',
    ],
)
def test_a_bugzilla_list_is_read(header):
    text = header + (
        '\n1,"major","RESOLVED","FIXED",2024-03-01 09:00:00'
        '\n2,"normal","NEW"," ---",2024-03-02 09:00:00'
        '\n3,"normal","RESOLVED","WORKSFORME",2024-03-03 09:00:00'
        '\n4,"enhancement","NEW"," ---",2024-03-04 09:00:00'
    )
    (chunk,) = chunks(text, final=False)
    assert (chunk.format, bugs(text)) == ("bugzilla", ["1", "2"])
    assert [(e.id, e.timestamp) for e in of_kind("fix", chunk.events)] == [("1", None)]


def test_a_list_with_no_creation_date_says_which_column_to_add():
    with pytest.raises(InputError, match="Opened"):
        chunks('"Bug ID","Status","Changed"\n1,"NEW",2024-03-01 09:00:00')


def rest(number, *labels, **fields):
    return {
        "number": number,
        "created_at": f"2024-03-0{number}T09:00:00Z",
        "closed_at": None,
        "state": "open",
        "labels": [{"name": label} for label in labels],
    } | fields


ISSUES = [
    rest(1, "Bug", "severity: high", state="closed", closed_at="2024-03-09T09:00:00Z"),
    rest(2, type={"name": "Bug"}),
    rest(3, "bug", pull_request={}),
    rest(4, "bug", "invalid"),
    rest(5, "bug", state="closed", state_reason="duplicate"),
    rest(6, "ui", "ui-bugs"),
]


def numbers(data, **options):
    return [int(key[1]) for key in bugs(data, **options)]


@pytest.mark.parametrize(
    "text",
    [
        json.dumps(ISSUES, indent=2),
        json.dumps(ISSUES[:3]) + json.dumps(ISSUES[1:]) + "[]",
        json.dumps([ISSUES[:3], ISSUES[3:]]),
        json.dumps({"total_count": 6, "incomplete_results": False, "items": ISSUES}),
        "\n".join(map(json.dumps, reversed(ISSUES))),
    ],
    ids=["page", "pages", "slurped", "search", "lines"],
)
def test_githubs_issues_count_only_bugs_however_they_were_fetched(text):
    (chunk,) = chunks(text)
    assert (chunk.format, chunk.events) == ("github", events(json.dumps(ISSUES)))
    assert numbers(text) == [1, 2]
    assert len(of_kind("retract", chunk.events)) == 3
    assert "'ui-bugs'" in chunk.notes[1]


def test_githubs_labels_serve_as_types_and_severities():
    assert numbers(json.dumps(ISSUES), bug_types=("ui-bugs",)) == [6]
    assert numbers(json.dumps(ISSUES), severities=("high",)) == [1]


def test_the_gh_command_and_the_rest_api_give_the_same_events():
    listed = {
        "url": "https://github.example/o/r/issues/2",
        "createdAt": "2024-03-02T09:00:00Z",
        "closedAt": "0001-01-01T00:00:00Z",
        "state": "OPEN",
        "labels": [{"name": ":bug: bug"}],
    }
    assert events(json.dumps([listed])) == events(json.dumps([rest(2, "bug")]))


def test_a_page_that_github_refused_is_not_passed_over():
    with pytest.raises(InputError, match="rate limit"):
        chunks(json.dumps(ISSUES) + '{"message": "API rate limit exceeded"}')


def test_a_list_of_pull_requests_says_so():
    with pytest.raises(InputError, match="pull requests"):
        chunks(json.dumps([ISSUES[2]]))


def test_a_list_of_issues_with_a_plain_date_column_is_still_triaged():
    text = "Key,Issue Type,Date\nA-1,Bug,2024-03-01\nA-2,Story,2024-03-02\n"
    assert bugs(text) == ["A-1"]


def test_a_table_of_failure_times_is_no_export_for_having_a_date_of_report():
    (chunk,) = chunks("FN,FT,Reported\n1,3,2024-03-01\n")
    assert (chunk.format, chunk.events[0].time) == ("table", 3)


def test_gitlabs_issues_are_read_like_githubs():
    issue = {"iid": 2, "created_at": "2024-03-02T09:00:00.000Z", "state": "opened"}
    assert events(json.dumps([issue | {"labels": ["bug"]}])) == events(json.dumps([rest(2, "bug")]))
