"""No mishap makes a bad release ready, and no harmless change holds a good one.

`python -m benchmarks.simulation` runs many more seeds, and gives the rates.
"""

import pytest

from tests.daemon import write_config
from tests.simulation.trial import TEAMS, files_of, is_ready, mixture, release_of

SEEDS = range(4)


def each(table):
    pairs = [(team, name) for team, module in TEAMS.items() for name in getattr(module, table)]
    return pytest.mark.parametrize(("team", "change"), pairs)


@each("MISHAPS")
def test_a_mishap_makes_no_bad_release_ready(team, change, tmp_path):
    assert [s for s in SEEDS if is_ready(team, s, False, [change], tmp_path / str(s))] == []


@each("HARMLESS")
def test_a_harmless_change_holds_no_good_release(team, change, tmp_path):
    for seed in SEEDS:
        release = release_of(team, seed, True, [change], tmp_path / str(seed))
        assert release.ready, (seed, release.reason)


@pytest.mark.parametrize("is_good", [True, False])
@pytest.mark.parametrize("team", TEAMS)
def test_changes_together(team, is_good, tmp_path):
    for seed in range(12):
        changes = mixture(team, seed, is_good)
        assert is_ready(team, seed, is_good, changes, tmp_path / str(seed)) == is_good, changes


@pytest.mark.parametrize("team", TEAMS)
def test_a_daemon_that_follows_the_files_says_the_same(team, daemon, tmp_path):
    trials = {f"p{seed}": (seed, seed % 2 == 0) for seed in range(6)}
    projects, sources, expected = {}, [], {}
    for name, (seed, is_good) in trials.items():
        trial = (team, seed, is_good, mixture(team, seed, is_good))
        projects[name] = files_of(*trial, tmp_path / name) | {"models": ["none"]}
        sources.append({"type": "file", "path": str(tmp_path / name), "project": name})
        expected[name] = is_ready(*trial, tmp_path / f"{name}-again")
    running = daemon("-c", write_config(tmp_path, projects=projects, sources=sources))
    for name, ready in expected.items():
        running.until(name, lambda project, ready=ready: project["release"]["ready"] == ready)
