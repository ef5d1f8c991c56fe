import gzip

import pytest

from srgm_stream.domain.errors import InputError
from srgm_stream.domain.events import Event
from srgm_stream.formats import limits
from tests.formats.reading import at, cause, chunks, events, load
from tests.support import PAPERS

CLEAN = "project,time,failures\ncafé,1.5,3\ncafé,1234.25,1200\n"
EVENTS = [Event("café", time=1.5, failures=3), Event("café", time=1234.25, failures=1200)]


def times(text, **options):
    return [event.time for event in events(text, **options)]


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends_give_the_clean_result(encoding, ending):
    whole = load(CLEAN.replace("\n", ending).encode(encoding))
    assert (whole.events, whole.lines) == (EVENTS, [2, 3])


@pytest.mark.parametrize(
    "text",
    [
        "project;time;failures\ncafé;1,5;3\ncafé;1.234,25;1.200",
        "project\ttime\tfailures\ncafé\t1,5\t3\ncafé\t1\xa0234,25\t1\u202f200\n",
        '"project","time","failures"\n"café","1.5","3"\n"café","1,234.25","1,200"\n',
        "sep=|\nproject|time|failures\ncafé|1.5|3\ncafé|1234.25|1200\n",
        "project  time failures\ncafé 1.5 3\ncafé 1234.25 1200\n",
        "|project|time|failures|\n|---|--:|---|\n|café|1.5|3|\n|café|1234.25|1200|\n",
        'Failures , Time (h) ,Notes,PROJECT,\n3.0, 15e-1, "a,\nb", café,\n1200,1234.25,,café,\n',
        "Test report\nDate,2 March 2024\n,,\n" + CLEAN + ",,\n \n",
        ",Time,Results\n" + CLEAN,
        "```csv\n" + CLEAN + "# checked\n```\n",
        CLEAN.replace("failures\n", "failures\n,hours,count\n"),
        CLEAN.replace(",3\n", ",3\nproject,time,failures\n"),
        CLEAN.replace("failures\n", "failures\n,-,-\n"),
        CLEAN + "Total,,1203\n",
    ],
)
def test_layouts_and_notations_give_the_clean_result(text):
    assert events(text) == EVENTS


@pytest.mark.parametrize(("name", "encoding"), [("Проект", "cp1251"), ("表計算", "cp932")])
def test_a_code_page_is_asked_for_only_where_it_matters(name, encoding):
    data = f"project,time\n{name},1\n".encode(encoding)
    assert "--encoding" in cause(data)
    assert events(data, encoding=encoding) == [Event(name, time=1)]
    assert times(f"notes,time\n{name},1\n".encode(encoding)) == [1]


def test_failure_times_have_no_count_and_count_tables_always_have_one():
    assert events("FN,IF,FT\n1,3,3\n2,30,33\n") == [Event("default", time=t) for t in (3, 33)]
    assert events("FN,IF\n1,3\n") == [Event("default", exposure=3)]
    assert events("T,FC,CFC\n1,2,2\n2,0,2\n")[1] == Event("default", time=2, failures=0)
    assert events("T,CFC\n1,2\n") == [Event("default", time=1, cumulative=2)]
    assert "write 0" in cause("time,failures\n1,2\n2,\n3,1\n")


@pytest.mark.parametrize(
    "text", ["T,FC,CFC\n1,2,2\n2,1,9\n", "time,exposure\n1,40\n2,35\n", "FN,FT\n5,10\n10,80\n"]
)
def test_columns_that_contradict_each_other_are_rejected(text):
    assert "--ignore-columns" in cause(text)


def test_running_totals_may_be_rounded_or_newest_first():
    assert times("IF,FT\n0.1,0.1\n0.1,0.3\n") == [0.1, 0.3]
    assert times("FN,IF,FT\n3,5,38\n2,30,33\n1,3,3\n") == [38, 33, 3]


def test_the_papers_tables_are_read():
    assert sum(e.failures for e in events((PAPERS / "telecom-weekly.csv").read_bytes())) == 234
    assert len(events((PAPERS / "musa-sys1-intervals.csv").read_bytes())) == 136


def test_other_column_names_need_a_mapping():
    text = "Week,Bugs\n1,3\n"
    with pytest.raises(InputError, match=r"'Week', 'Bugs'.*--columns"):
        chunks(text)
    assert "failures=Bugs" in cause(text, columns={"time": "week"})
    mapped = events(text, columns={"time": "week", "failures": "bugs"})
    assert mapped == [Event("default", time=1, failures=3)]


def test_whole_numbers_under_an_unknown_name_draw_a_note():
    assert "failures=Anzahl" in load("time,Anzahl\n1,3\n").notes[0]


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        ("time,failurs\n1,3\n", {}, "line 1: 'failurs' looks like failures"),
        ("time,Time\n1,2\n", {}, "both"),
        ("1,3\n2,5\n", {}, "no header"),
        ("1,3\ntime,failures\n2,5\n", {}, "above the header"),
        ("time,failures\n1,3\ntime,cumulative\n2,5\n", {}, "line 3: a second table"),
        ("time,n\n1,3\n", {"columns": {"failures": "bugs"}}, "no column"),
        ("time\n1\n", {"columns": {"Week": "time"}}, "OURS=YOURS"),
        ("time\n1\n", {"encoding": "klingon"}, "--encoding"),
        ("time\n1\n", {"delimiter": "ab"}, "--delimiter"),
        (gzip.compress(b"time\n1\n", mtime=0), {}, "compressed"),
    ],
)
def test_a_table_that_cannot_be_read_says_why(data, options, words):
    with pytest.raises(InputError, match=words):
        chunks(data, **options)


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("a,1,5,3", "4 cells"),
        ("a,1", "2 cells"),
        ("a,n/a,3", "not a number"),
        ("a,09:30,3", "time of day"),
        ("a,null,3", "not a number"),
        ("a,10²,3", "not a number"),
        ("a,2,#DIV/0!", "not a number"),
        ('a,"2,5",3', "decimal point"),
        ("Total,9,6", "totals"),
        ('"a,2,3', "never closed"),
        ("a,2," + "3" * limits.MAX_LINE_BYTES, "limit"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_row_is_set_aside_and_the_rest_goes_on(row, words):
    whole = load(f"project,time,failures\na,0.5,3\n{row}\na,3,3\n")
    (reject,) = whole.rejects
    assert (whole.lines, reject.line) == ([2, 4], 3)
    assert words in reject.cause


def test_ids_that_would_hide_failures_are_not_taken_as_ids():
    assert [event.id for event in events("time,id\n1,-\n2,N/A\n3,007\n")] == [None, None, "007"]
    assert "rounded" in cause("time,id\n1,7\n2,1.23457E+11\n")


def test_a_doubtful_number_is_settled_by_the_others_or_by_the_setting():
    assert times("time;id\n1.234;a\n2.500,5;b\n") == [1234, 2500.5]
    assert times("time;id\n1.234;a\n2.5;b\n") == [1.234, 2.5]
    assert times("time,id\n1.234,a\n") == times("time\n1.234\n") == [1.234]
    for text in ("time;id\n850;a\n1.234;b\n", "time\n850\n1.234\n"):
        with pytest.raises(InputError, match=r"line 3: .*1.234 or 1234.*--decimal-mark"):
            chunks(text)
        assert times(text, decimal_mark="comma") == [850, 1234]


def test_a_doubtful_date_is_settled_by_the_others_or_by_the_setting():
    text = "date,failures\n01/02/2024,1\n"
    assert events(text + "13/02/2024,1\n")[0].timestamp == at("2024-02-01")
    assert events(text + "02/13/2024,1\n")[0].timestamp == at("2024-01-02")
    assert events(text, date_order="dmy")[0].timestamp == at("2024-02-01")
    assert "date_order" in cause(text + "13/02/2024,1\n02/14/2024,1\n")
    with pytest.raises(InputError, match=r"line 2: .*2024-01-02 or 2024-02-01.*--date-order"):
        chunks(text)


def test_dates_may_be_day_numbers_or_follow_a_pattern():
    assert events("date\n45353.5\n")[0].timestamp == at("2024-03-02T12:00")
    assert events("date\n2024 day 62\n", date_format="%Y day %j")[0].timestamp == at("2024-03-02")


@pytest.mark.parametrize("text", ["", "\n", "time,fail", "Report\n", "time\n12", 'id,time\n"a\nb'])
def test_what_may_be_half_written_waits(text):
    assert chunks(text, final=False) == []


def test_a_growing_table_with_no_usable_header_does_not_wait_in_silence():
    with pytest.raises(InputError, match="--columns"):
        chunks("week,bugs\n1,3\n", final=False)


def test_a_long_table_comes_in_chunks_that_each_resume():
    data = ("time;failures\n0,5;1\n" + "1.500;2\n" * 11_000).encode("utf-16")
    parts = chunks(data)
    assert [len(part.events) for part in parts] == [5000, 5000, 1001]
    assert chunks(data, bookmark=parts[1].bookmark) == parts[2:]
    assert parts[2].events[-1].time == 1500


def test_a_header_is_not_settled_before_a_row_follows_it():
    assert chunks("Time,Results\n\n", final=False) == []


def test_a_note_about_a_column_in_a_legacy_encoding_can_be_stored():
    (note,) = load("time,Сбои\n1,3\n".encode("cp1251")).notes
    assert b"failures=" in note.encode()


def test_hours_of_testing_beside_a_date_draw_a_note():
    text = "Date,Test hours,Failures\n2024-03-01,8,3\n"
    assert "exposure=Test hours" in load(text).notes[0]
    mapped = load(text, columns={"exposure": "Test hours"})
    assert (mapped.events[0].exposure, mapped.notes) == (8, [])
