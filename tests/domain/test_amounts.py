import pytest

from srgm_stream.domain.amounts import amount, amount_at_least, number, rate


@pytest.mark.parametrize(
    ("time", "unit", "said"),
    [
        (90, "second", "90 seconds"),
        (5400, "seconds", "90 minutes"),
        (36_000, "s", "10 hours"),
        (0, "second", "0 seconds"),
        (0.02, "day", "28.8 minutes"),
        (1, "day", "1 day"),
        (50_000, "report", "50,000 reports"),
        (0.01, "km", "0.01 km"),
        (5000, "ms", "5,000 ms"),
    ],
)
def test_a_time_is_said_in_a_unit_that_suits_it(time, unit, said):
    assert amount(time, unit) == said


def test_a_required_time_is_never_rounded_down_nor_up_for_a_floats_error():
    assert amount_at_least(100.001, "hour") == "101 hours"
    assert amount_at_least(0.1 + 0.2, "hour") == "0.3 hours"


def test_two_rates_can_share_a_unit():
    assert rate(1, "second", like=1e-6) == "86,400 per day"


def test_extreme_figures_stay_short():
    assert (number(1e-15), number(1e15), number(0)) == ("1e-15", "1e15", "0")
