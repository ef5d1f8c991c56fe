"""Words for the burn-down."""

from srgm_stream.domain.amounts import chance as in_percent
from srgm_stream.domain.amounts import counted
from srgm_stream.domain.burn_down import BurnDown
from srgm_stream.domain.estimates import Estimate


def burn_down_message(found: BurnDown) -> str:
    """The chance and the interval come first, since the median is little better than no change."""
    if found.open_in_30_days is None:
        return "No burn-down yet, because the faults span less than a week."
    expected = f"In 30 days, expect {_open_range(found.open_in_30_days)}"
    expected += f" ({found.open_faults:,} now)."
    if found.outlook == "no-limit":
        return f"{expected} Set max_open_faults to get a date."
    if found.outlook == "within-limit":
        return f"The open faults are within the limit. {expected}"
    goal = counted(found.max_open_faults or 0, "open fault")
    chance = (
        f"The chance of getting down to {goal} within a year is {in_percent(found.chance or 0)}."
    )
    if found.days is None:
        trend = "is not falling" if found.outlook == "not-falling" else "is falling too slowly"
        return f"The backlog {trend}, so there is no date. {chance} {expected}"
    least, most = found.days.lower or 1, found.days.upper
    if most is None:
        span = f"from {counted(int(least), 'day')} to over a year"
    else:
        span = counted(int(most), "day") if least == most else f"{least:.0f} to {most:.0f} days"
    middle = f", with even odds by {found.expected_date}" if found.expected_date else ""
    return f"{chance} It should take {span}{middle}. {expected}"


def _open_range(count: Estimate) -> str:
    least, most = int(count.lower or 0), int(count.upper or 0)
    return counted(most, "open fault") if least == most else f"{least:,} to {most:,} open faults"
