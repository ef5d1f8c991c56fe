"""One trial: a simulated team reports a good or a bad release, with some changes to its feed."""

import random
from pathlib import Path

import srgm_stream
from srgm_stream.domain.errors import InputError
from tests.simulation import labs, pipelines, trackers

TEAMS = {"lab": labs, "pipeline": pipelines, "tracker": trackers}


def files_of(team, seed, is_good, changes, folder):
    """Write the team's files, and return its settings. The truth depends on the seed alone."""
    module = TEAMS[team]
    world = module.World(random.Random(seed), is_good, changes)
    known = module.HARMLESS | module.MISHAPS
    # Mishaps come last, so that a harmless change can't undo one.
    for name in sorted(changes, key=lambda name: name in module.MISHAPS):
        known[name](world)
    Path(folder).mkdir(parents=True)
    for name, text in world.files().items():
        (Path(folder) / name).write_text(text)
    return {"models": "none", **world.settings}


def release_of(team, seed, is_good, changes, folder):
    """The verdict, or None if the input was refused."""
    settings = files_of(team, seed, is_good, changes, folder)
    try:
        return srgm_stream.analyze(folder, **settings)["default"].release
    except InputError:
        return None


def is_ready(*trial):
    release = release_of(*trial)
    return release is not None and release.ready


def mixture(team, seed, is_good):
    """Some harmless changes, and for a bad release one or two mishaps too."""
    module, chance = TEAMS[team], random.Random(f"{team} {seed}")
    changes = chance.sample(sorted(module.HARMLESS), chance.randint(2 * is_good, 3))
    return changes + (
        [] if is_good else chance.sample(sorted(module.MISHAPS), chance.randint(1, 2))
    )
