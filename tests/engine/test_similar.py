from dataclasses import dataclass, field

import pytest
from pytest import approx

from srgm_stream.domain.history import History
from srgm_stream.domain.settings import Settings
from srgm_stream.engine import similar
from srgm_stream.models import fit_model

HALVING, QUARTERING, STEADY = [64, 32, 16, 8], [64, 16, 4, 1], [5, 5, 5, 5]
LN_2 = 0.69314718


@dataclass
class Release:
    name: str
    counts: list
    unit: str = "day"
    version: int = 1
    lent: dict = field(default_factory=dict)

    def history(self):
        return History.from_counts(range(1, len(self.counts) + 1), self.counts)


def borrow(*lenders, unit="day", also=()):
    new = Release("new", [30, 14], unit)
    named = Settings(similar_project=(*(lender.name for lender in lenders), *also))
    settings = similar.with_borrowed(new, named, lenders)
    return settings, fit_model("similar-project", new.history(), settings)


@pytest.mark.parametrize(
    ("theirs", "ours", "factor"), [("week", "day", 1 / 7), ("h", "Days", 24), ("run", "runs", 1)]
)
def test_a_rate_is_converted_between_known_units(theirs, ours, factor):
    settings, _ = borrow(Release("old", HALVING, theirs), unit=ours)
    assert (settings.similar_rate, settings.borrowing_note) == (approx(LN_2 * factor), None)


def test_a_rate_in_a_unit_that_cannot_be_converted_is_not_borrowed():
    settings, fit = borrow(Release("old", HALVING, "report"))
    assert (settings.similar_rate, fit.status) == (None, "no-estimate")
    assert "'report' can't be converted to 'day'" in fit.reason


def test_a_rate_without_a_named_unit_is_borrowed_with_a_warning():
    _, fit = borrow(Release("old", HALVING, "unit"))
    assert fit.parameters["b"].value == approx(LN_2)
    assert "can't be converted" in fit.warning


def test_several_releases_give_their_mean_rate_and_bounds_that_hold_each():
    releases = Release("1.0", HALVING), Release("1.1", QUARTERING)
    _, both = borrow(*releases)
    b = both.parameters["b"]
    assert (b.lower, b.value, b.upper) == approx((LN_2, LN_2 * 2**0.5, LN_2 * 2))
    for release in releases:
        alone = borrow(release)[1].remaining
        assert both.remaining.lower <= alone.lower < alone.upper <= both.remaining.upper


def test_releases_that_lend_nothing_are_named():
    _, fit = borrow(Release("good", HALVING), Release("flat", STEADY), also=["typo"])
    assert fit.parameters["b"].value == approx(LN_2)
    assert "flat has no" in fit.warning
    assert "typo has no" in fit.warning


def test_a_lender_is_fitted_again_only_when_it_has_changed():
    old = Release("old", HALVING)
    borrow(old)
    old.counts = QUARTERING
    assert borrow(old)[0].similar_rate == approx(LN_2)
    old.version += 1
    assert borrow(old)[0].similar_rate == approx(2 * LN_2)


def compared(new, old):
    settings = Settings(unit=new.unit)
    earlier = similar.earlier_histories(new, settings, [old])
    return similar.compare_releases(new.history(), earlier, settings)


@pytest.mark.parametrize(
    ("counts", "comparison"), [([20, 10], "better"), ([60, 35], "unclear"), ([130, 60], "worse")]
)
def test_a_release_is_compared_with_an_earlier_one_at_the_same_age(counts, comparison):
    (found,) = compared(Release("new", counts), Release("old", HALVING))
    assert (found.age, found.failures, found.own_failures) == (2, 96, sum(counts))
    assert (found.comparison, found.curve[-1]) == (comparison, (4, 120))


def test_one_burst_does_not_make_a_release_worse():
    (found,) = compared(Release("new", [5] * 9 + [60]), Release("old", [5] * 10))
    assert found.comparison == "unclear"


def test_an_earlier_release_is_compared_in_this_one_s_unit_or_not_at_all():
    (found,) = compared(Release("new", [9] * 14), Release("old", HALVING, "week"))
    assert (found.age, found.failures, found.curve[-1]) == (14, 96, (28, 120))
    assert compared(Release("new", [9]), Release("old", HALVING, "report")) == ()
