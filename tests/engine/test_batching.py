"""The assessment depends on the events alone: not on batches, restarts, or order of arrival."""

import pickle
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.engine.feeding import event, feed, points

SETTINGS = {"target_intensity": 0.5, "max_open_faults": 1}
names = st.sampled_from("abcdef")
times = st.integers(0, 40).map(lambda n: n * 2.5)


@st.composite
def timed_events(draw):
    clock, grouped = draw(st.sampled_from(["time", "timestamp"])), draw(st.booleans())
    scale = 86400 if clock == "timestamp" else 1
    events = []
    for number in range(draw(st.integers(1, 40))):
        at = {clock: draw(times) * scale}
        kind = draw(st.sampled_from(["failure"] * 4 + ["progress", "fix", "retract"]))
        if kind == "failure":
            count = draw(st.integers(0, 4)) if grouped else None
            fingerprint = draw(st.none() | names)
            events.append(event(id=str(number), failures=count, fingerprint=fingerprint, **at))
        elif kind == "retract":
            events.append(event(kind, id=str(draw(st.integers(0, 40)))))
        else:
            events.append(event(kind, fingerprint=draw(names) if kind == "fix" else None, **at))
    return events


def in_batches(events, rng):
    cuts = sorted(rng.sample(range(1, len(events)), rng.randrange(min(len(events), 8))))
    return [events[a:b] for a, b in zip([0, *cuts], [*cuts, len(events)], strict=True)]


@given(timed_events(), st.integers(0, 1 << 30), st.sampled_from(["count", "ignore"]))
def test_timed_events_give_one_answer_in_any_order_and_batches(events, seed, repeats):
    rng = random.Random(seed)
    shuffled = in_batches(rng.sample(events, len(events)), rng)
    expected = feed(events, repeats=repeats, **SETTINGS).assess()
    assert feed(*shuffled, repeats=repeats, **SETTINGS).assess() == expected


@given(st.lists(st.tuples(times, st.integers(0, 5)), min_size=1, max_size=40), st.integers(0, 999))
def test_added_exposure_gives_one_answer_in_any_batches(rows, seed):
    events = [event(exposure=exposure, failures=count) for exposure, count in rows]
    batches = in_batches(events, random.Random(seed))
    assert feed(*batches, **SETTINGS).assess() == feed(events, **SETTINGS).assess()


def test_a_long_history_with_stragglers_and_snapshots_matches_the_sorted_one():
    rng = random.Random(5)
    events = [event(time=n**1.5 + rng.random()) for n in range(2000)]
    arrival = sorted(events, key=lambda row: row.time * rng.uniform(1, 1.3))
    project = feed(arrival[:1], **SETTINGS)
    for start in range(1, len(arrival), 70):
        for row in arrival[start : start + 70]:
            project.ledger.add(row)
        project.assess()
        project = pickle.loads(pickle.dumps(project))
    assert project.assess() == feed(events, **SETTINGS).assess()


@pytest.mark.parametrize("until", [None, "150.5"])
@pytest.mark.parametrize("count", [None, 2])
@pytest.mark.parametrize(
    "odd",
    [
        event("progress", time=100.5),
        event(time=100.0),
        event(time=3.5),
        event(time=100.5, cumulative=300),
        event(time=100.5, timestamp=1e9),
        event("fix", time=100.5, id="7"),
        event("retract", id="120"),
    ],
    ids=["progress", "tie", "late", "total", "note", "fix", "retract"],
)
def test_a_backlog_gives_what_its_rows_give_in_small_batches(odd, count, until):
    events = [event(time=float(n), id=str(n), failures=count) for n in range(1, 241)]
    events.insert(100, odd)
    whole, *split = (fed_by(events, size, until=until) for size in (len(events), 100, 60, 20))
    assert split == [whole] * 3


@pytest.mark.parametrize("fields", [["exposure"], ["timestamp"], ["time", "timestamp"]], ids=str)
def test_a_backlog_of_rising_values_keeps_its_clock_and_its_dates(fields):
    events = [event(**dict.fromkeys(fields, (n // 1.3) ** 2 * 0.01)) for n in range(1, 121)]
    settings = {"unit": "second", "target_intensity": 0.3}
    whole, *split = (fed_by(events, size, **settings) for size in (len(events), 60, 20))
    assert split == [whole] * 2


def fed_by(events, size, **settings):
    batches = (events[start : start + size] for start in range(0, len(events), size))
    project = feed(*batches, **{**SETTINGS, **settings})
    return points(project), project.assess(), project.view().calendar
