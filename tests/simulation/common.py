"""What the simulated teams share."""

from datetime import UTC, datetime, timedelta

START = datetime(2024, 1, 8, tzinfo=UTC)  # a Monday


def stamp(hours):
    return (START + timedelta(seconds=round(3600 * hours))).isoformat()


def arrivals(chance, rate, start, end):
    """The times of a Poisson process."""
    while (start := start + chance.expovariate(rate)) < end:
        yield start


def into(table):
    """A decorator that lists a change under its name."""
    return lambda change: table.setdefault(change.__name__, change)
