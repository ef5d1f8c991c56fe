"""What must hold for any input."""

import json
import math
import os
import random
from contextlib import suppress
from itertools import pairwise
from unittest.mock import patch

import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from srgm_stream.domain.errors import InputError
from srgm_stream.domain.events import Event
from srgm_stream.domain.runs import Suite, TestRun
from srgm_stream.formats import ReadOptions, decode_text, read_message, write_event
from srgm_stream.formats.fields.kinds import KINDS
from srgm_stream.formats.fields.quick_rows import QuickBuilder
from srgm_stream.formats.text import lines
from tests.formats.reading import chunks, events, joined, load, utc
from tests.formats.reports.support import case, suite
from tests.formats.test_trackers import ISSUES, JIRA

# Raise this to search for longer.
EFFORT = int(os.environ.get("SRGM_FUZZ_EFFORT", "1"))
search = settings(max_examples=100 * EFFORT, deadline=None, derandomize=True, database=None)

names = st.text('abé表😀"\\,+', min_size=1, max_size=5)
amounts = st.floats(0, 1e15)


@st.composite
def valid_events(draw):
    kind = draw(st.sampled_from(list(KINDS.values())))
    clock = draw(st.sampled_from(["time", "exposure", "report_seconds", "timestamp"]))
    stamps = st.integers(0, 1_700_000_000_000_000).map(lambda microseconds: microseconds / 1e6)
    fields = {"timestamp": draw(st.none() | stamps)}
    fields[clock] = draw(stamps if clock == "timestamp" else amounts)
    if kind == "failure":
        fields[draw(st.sampled_from(["failures", "cumulative"]))] = draw(
            st.none() | st.integers(0, 99)
        )
    if kind == "heartbeat":
        fields["timestamp"] = draw(stamps)
    key = draw(names)
    if kind == "progress" and draw(st.booleans()):
        key = f"report:{key}"
        fields["tests"] = TestRun(("a", key), "PF", (Suite(2, "unit"),), messages=((1, key),))
    for word in ("build", "run", "message", "reason", "by", "issue_identity"):
        fields[word] = draw(st.none() | names)
    return Event(
        draw(names),
        kind,
        id=key,
        rig=draw(names),
        component=draw(names),
        rig_time=draw(st.none() | amounts),
        issue_updated=draw(st.none() | stamps),
        effort=draw(st.none() | st.tuples(st.tuples(names, amounts))),
        severity=draw(st.none() | names),
        fingerprint=draw(names),
        flaky=draw(st.integers(0, 3)),
        **fields,
    )


@search
@given(st.lists(valid_events(), max_size=3))
def test_written_events_read_back_equal(some):
    data = b"".join(map(write_event, some))
    assert events(data, project="another") == some
    assert read_message(data, "queue", ReadOptions(), utc).events == some


JSON_LINES = [
    *('{"time": 1}', '{"project": "é😀", "time": 2.5, "host": "a"}', '{"time": 3}{"time": 4}'),
    *('{"time": 5} junk', '{"time": -1}', '{"time":', "junk", "", "  "),
]
TABLE_LINES = [
    *("1,2,2,a", "2.5,1,3,é😀", '3,0,3,"a,\nb"', '4,1,4,"open', 'shut",5', "5,,", "x,1,1,a"),
    *('"6,5",1,5,b', "Total,9,,", "time,failures,cumulative,id", "", ",,,", "h,count,count,"),
]
DOUBTFUL_LINES = ["01/02/2024;1.500", "13/02/2024;1", "02/14/2024;1,0", "2024-02-01;2.0", ""]


def file_of(first, rest):
    return st.lists(st.sampled_from(rest), max_size=8).map(lambda rows: [*first, *rows])


@settings(search, max_examples=300 * EFFORT)
@given(
    file_of(JSON_LINES[:1], JSON_LINES)
    | file_of(["A title", "time,failures,cumulative,id"], TABLE_LINES)
    | file_of(["time,failures,note,id"], TABLE_LINES[:9])
    | file_of(["date;failures", "25/01/2024;0,0"], DOUBTFUL_LINES),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "gb18030"]),
    st.lists(st.floats(0, 1), max_size=6),
    st.sampled_from([8, 64, 1 << 16]),
)
def test_resuming_at_any_byte_equals_one_pass(rows, ending, encoding, cuts, block):
    data = ending.join(rows).encode(encoding)
    parts, bookmark = [], None
    with patch.object(lines, "_BLOCK", block):
        for end in [*sorted(int(cut * len(data)) for cut in cuts), None]:
            parts += chunks(data[:end], bookmark, final=end is None, encoding=encoding)
            bookmark = parts[-1].bookmark if parts else None
    resumed, whole = joined(parts), load(data, encoding=encoding)
    assert (resumed.events, resumed.lines) == (whole.events, whole.lines)
    assert [r.line for r in resumed.rejects] == [r.line for r in whole.rejects]
    assert all(a.bookmark.offset <= b.bookmark.offset for a, b in pairwise(parts))


KEYS = ["project", "event", "time", "interval", "timestamp", "failures", "cumulative", "id", "host"]
KEYS += ["severity", "fingerprint", "build", "rig", "message", "rig_time"]
VALUES = [
    *(None, True, 0, 1, -1, 2.5, 1e20, 10**30, [1], {"a": {}}),
    *("", " a", "a", "e\u0301", "null", "NaN", "1", "007", "1.000", "1e3", "1.2E+11"),
    "heartbeat",
    *("fix", "progress", "retract", "2024-03-02", "2024-03-02T09:30:00.1234567Z", "2999-01-01"),
]


@settings(search, max_examples=30 * EFFORT)
@given(st.randoms(use_true_random=True))
def test_the_fast_path_and_the_careful_one_agree(rng):
    keys = ["time", *rng.sample([key for key in KEYS if key != "time"], 2)]
    rows = [
        [rng.choice([1, None, rng.choice(VALUES)]), *rng.choices(VALUES, k=2)] for _ in range(150)
    ]
    objects = "\n".join(json.dumps(dict(zip(keys, row, strict=True))) for row in rows)
    cells = [["" if value is None else str(value) for value in row] for row in rows]
    table = "\n".join(",".join(row) for row in [keys, *cells])
    for data in (objects, table):
        fast = load(data)
        with patch.object(QuickBuilder, "plain", return_value=None):
            assert load(data) == fast


SAMPLES = {
    "jsonl": '{"project":"a","time":1.5,"id":7}\n{"timestamp":"2024-03-02T09:30Z","failures":2}\n',
    "array": '[{"time": 1, "event": "fix"},\n {"exposure": "2,5", "cumulative": 3}]',
    "table": 'Title\nproject;date;failures;id\na;13/02/24 9:30 PM CET;1.200;"x"\nb;2 Mar 2024;0;\n',
    "sfrat": "FN,IF,FT\n1,3,3\n2,0.5,3.5\nTotal,3.5,\n",
    "junit": suite(case("a", "<failure>&#27;</failure>", 'time="1,5s"'), case()),
    "jira": JIRA,
    "github": json.dumps(ISSUES[:2]),
}
SPLINTERS = [
    *(bytes([byte]) for byte in b'\0\r\n\t",;{}[]<>&\\-:/.e09 \xff\xe9'),
    *(b"\xef\xbb\xbf", b"\xff\xfe", b"\\ud800", b"1e999", b"null", b"9" * 30, b"\xc2\xb2", b"[]"),
    *(b"\xed\xa0\x80", b"0001-01-01", b"+99:99", b"&#1114112;", b"{}", b"true", b"\xc2\xa0"),
]


def mutated(rng, data):
    for _ in range(rng.randint(1, 4)):
        start = rng.randrange(len(data) + 1)
        piece = rng.choice(
            [rng.choice(SPLINTERS), rng.choice(SPLINTERS), b"", data[start // 2 : start]]
        )
        data = data[:start] + piece + data[start + rng.choice([0, 0, 1, 3, 10]) :]
    return data


def assert_sound(chunk):
    msgspec.json.encode(chunk, enc_hook=str.__str__)  # fails on a lone surrogate
    assert len(chunk.events) == len(chunk.lines)
    for event in chunk.events:
        numbers = (event.time, event.exposure, event.timestamp, event.report_seconds)
        assert all(number is None or 0 <= number < math.inf for number in numbers)
        assert events(write_event(event)) == [event]


@pytest.mark.parametrize("kind", SAMPLES)
def test_damaged_input_gives_sound_events_or_an_input_error(kind):
    rng = random.Random(kind)
    for _ in range(300 * EFFORT):
        data = mutated(rng, SAMPLES[kind].encode(rng.choice(["utf-8"] * 5 + ["utf-16"])))
        try:
            assert_sound(load(data, final=rng.random() < 0.8))
        except InputError as error:
            assert str(error).encode().startswith(b"input")
        assert_sound(read_message(data, "queue", ReadOptions(), utc))
        with suppress(InputError):
            decode_text(data, "config").encode()
