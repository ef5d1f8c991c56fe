import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from srgm_stream.domain.amounts import number, percent
from srgm_stream.domain.estimates import Estimate
from srgm_stream.domain.text import printable, shortened
from srgm_stream.outputs.wording import ago, bounds


@given(st.floats(allow_nan=False, allow_infinity=False, min_value=-1e300, max_value=1e300))
def test_a_number_is_short_and_true_to_three_digits(value):
    text = number(value)
    assert len(text) <= 14
    assert float(text.replace(",", "")) == pytest.approx(value, rel=0.0051, abs=1e-320)


@pytest.mark.parametrize("value", [None, float("nan"), float("inf")])
def test_what_is_no_number_is_a_dash(value):
    assert number(value) == percent(value) == "-"


@given(st.floats(0, 1, exclude_min=True, exclude_max=True))
def test_a_chance_is_never_rounded_to_a_certainty(share):
    assert percent(share).split()[0] not in ("0", "100")


def test_an_interval_may_lack_either_bound():
    estimates = [Estimate(2, 1, 3), Estimate(2, 1), Estimate(2, None, 3), Estimate(2)]
    assert list(map(bounds, estimates)) == ["1 to 3", "1 or more", "up to 3", ""]


@given(st.text(st.characters()))
def test_printable_text_has_no_control_and_can_be_encoded(text):
    cleaned = printable(text).encode().decode()
    assert not {unicodedata.category(letter) for letter in cleaned} & {"Cc", "Zl", "Zp"}


def test_printable_keeps_every_script():
    assert printable("試験 تست‌ها é") == "試験 تست‌ها é"


def test_a_long_name_keeps_both_ends():
    assert shortened("team/" + "x" * 50 + "/api", 13) == "team/...x/api"


def test_ages_are_coarse():
    assert [ago(seconds) for seconds in (-5, 61, 7300, 3e5)] == [
        "just now",
        "1 minute ago",
        "2 hours ago",
        "3 days ago",
    ]
