"""Rounding that never claims a certainty."""

import math

import pytest

from srp_gym.text import chance, percent

NEAR_ONE = [1 - size * 10.0**-power for power in range(1, 16) for size in (1, 1.04, 4, 5, 9.6)]


@pytest.mark.parametrize(
    ("value", "text"),
    [(0, "0"), (1, "1"), (0.5, "0.5"), (0.97412, "0.974"), (0.9996, "0.9996"), (0.9999, "0.9999")],
)
def test_a_chance_is_as_short_as_it_can_be(value, text):
    assert chance(value) == text


@pytest.mark.parametrize("digits", [1, 2, 3, 6])
def test_a_chance_keeps_the_chance_of_failure(digits):
    for value in [*NEAR_ONE, math.nextafter(1, 0)]:
        assert 1 - float(chance(value, digits)) == pytest.approx(1 - value, rel=0.5, abs=0)


def test_a_percentage_is_all_or_none_only_if_it_is():
    assert list(map(percent, [0, 0.004, 0.25, 0.9996, 1])) == [
        "0%",
        "0.4%",
        "25%",
        "99.96%",
        "100%",
    ]
    for value in NEAR_ONE:
        assert 0 < float(percent(1 - value)[:-1]) < 100
        assert 0 < float(percent(value)[:-1]) < 100
