"""Dated input gives one answer, whatever its order, batches, restarts, repeats and retractions."""

import os
import pickle
import random

import pytest
from msgspec.structs import replace

from srgm_stream.domain.assessment import plain
from srgm_stream.domain.settings import Requirement, RigSettings
from srgm_stream.engine.scopes import learners
from srgm_stream.engine.timelines import timeline
from tests.engine.feeding import DAY, event, feed, report

SEEDS = int(os.environ.get("SRGM_FUZZ_EFFORT", "1")) * 6
SETTINGS = {
    "target_mttf": 2.0,
    "max_open_faults": 1,
    "rigs": {"x86": RigSettings(acceleration=2.0)},
    "requirements": {
        "crashes": Requirement(severity=("crash",), target_mttf=3.0, max_open_faults=0),
        "arm": Requirement(rig=("arm*",), target_mttf=1.0),
    },
}


def labels(rng, share):
    return {
        "build": rng.choice([None, f"b{int(share * 3 + rng.random())}"]),
        "rig": rng.choice([None, "arm1", "arm2", "x86"]),
        "branch": rng.choice([None, None, "main", "next" if share > 0.5 else None]),
    }


def reports(rng, size):
    for number in range(size):
        tests = {f"C{n // 2}::t{n}": rng.choice("PPPFRS") for n in rng.sample(range(5), 3)}
        day = 1 + rng.randrange(size) // 2 + rng.choice([0, 0, 1e-3, 0.3])
        yield report(
            number,
            day,
            tests,
            hours=rng.choice([0.5, 1, 2, 8]),
            host=rng.choice(["", "a", "b"]),
            platform=rng.choice(["", "", "webkit"]),
            run=rng.choice([None, None, None, f"run{int(day)}"]),
            **labels(rng, day / size),
        )
        if rng.random() < 0.1:
            yield event("fix", timestamp=day * DAY, fingerprint="C0::t1", id=f"fix{number}")


def timed(clock, rng, size):
    grouped = rng.random() < 0.3
    for number in range(size):
        time = float(rng.randrange(2 * size))
        at = {"timestamp": time * 3600} if clock in ("timestamp", "heartbeat") else {clock: time}
        fields = {"id": f"e{number}", **at, **labels(rng, time / size)}
        if clock == "dated rig_time":
            fields.update(timestamp=time * 3600, rig_time=fields.pop(clock) * rng.uniform(0.9, 1))
        kind = rng.choice(["failure"] * 3 + ["progress"] * 3 + ["fix", "pass"])
        if kind == "failure":
            fields.update(severity=rng.choice([None, "crash", "minor"]))
            fields.update(failures=rng.randrange(1, 3) if grouped else None)
        if kind != "progress":
            fields.update(fingerprint=rng.choice("abcd"), message=rng.choice(["hung", "died"]))
        if kind == "pass" and clock == "rig_time":
            continue  # It would have no time.
        yield event("heartbeat" if kind == "progress" and clock == "heartbeat" else kind, **fields)


def triage(rng, facts):
    """Dated decisions, some of which undo others."""
    subjects = [{"id": fact.id} for fact in rng.sample(facts, 3)]
    subjects += [{"fingerprint": name} for name in ("a", "C0::t0")]
    for number in range(6):
        kind, subject = rng.choice(["dismiss", "waive", "amend", "restore"]), rng.choice(subjects)
        if subject == {"fingerprint": "a"} and facts[0].timestamp is None:
            continue  # Without dates, it covers what arrived before it.
        date = rng.choice(facts).timestamp or 1e9
        yield event(kind, timestamp=date + number + 0.5, severity="crash", **subject)


def answers(project):
    assessments = project.assess(), project.assess(candidate="b1"), project.assess(branch="next")
    return plain([*assessments, project.faults().faults, project.faults().groups])


def streamed(rng, events, settings):
    project = feed(events[:1], **settings)
    rest = events[1:]
    while rest:
        size = rng.choice([1, 1, 2, 9])
        for each in rest[:size]:
            project.ledger.add(each)
        rest = rest[size:]
        project.faults()
        project.assess(candidate=rng.choice([None, "b1"]), branch=rng.choice([None, None, "next"]))
        if rng.random() < 0.1:
            project = pickle.loads(pickle.dumps(project))
    return project


@pytest.fixture(autouse=True)
def frequent_checkpoints(monkeypatch):
    """So that short histories go back to checkpoints, and sometimes past all of them."""
    monkeypatch.setattr(timeline, "_CHECKPOINT_EVERY", 3)
    monkeypatch.setattr(learners, "_CHECKPOINT_EVERY", 4)


@pytest.mark.parametrize("seed", range(SEEDS))
@pytest.mark.parametrize(
    "kind", ["reports", "runs", "time", "timestamp", "heartbeat", "rig_time", "dated rig_time"]
)
def test_every_arrival_gives_the_answer_of_the_surviving_input(kind, seed):
    rng = random.Random(f"{kind}{seed}")
    size = rng.randrange(8, 40)
    facts = list(reports(rng, size) if kind in ("reports", "runs") else timed(kind, rng, size))
    settings = {**SETTINGS, "unit": "report" if kind == "runs" else "hour"}
    settings["count"] = rng.choice(["failures", "failures", "incidents"])
    if kind not in ("reports", "runs"):
        settings["max_step"] = 6.0  # The built-in test for a mistyped time looks at the arrivals.
    decisions = list(triage(rng, facts))
    # The mistakes repeat facts that survive, so the kind of data is the same without them.
    mistakes = [replace(fact, id=f"{fact.id}x") for fact in rng.sample(facts, 3)]
    decisions += [event("retract", id=mistake.id) for mistake in mistakes]
    arrivals = [*facts, *decisions, *rng.sample(facts, 3), *mistakes]
    rng.shuffle(arrivals)
    if seed % 2:  # nearly in order, as in daily work
        arrivals.sort(
            key=lambda e: (e.timestamp or e.time or e.rig_time or 1e9) * rng.uniform(1, 1.2)
        )
    assert answers(streamed(rng, arrivals, settings)) == answers(
        feed(facts + decisions, **settings)
    )
