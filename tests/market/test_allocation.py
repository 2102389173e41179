"""The legal sharing rules, against published examples, whole-number arithmetic and what must hold for any readings."""

from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import wattpool
from wattpool.market.contracts.allocation import SHARING_RULES, Readings

FLEMISH_DRAW, FLEMISH_FEED = (
    pd.DataFrame([[30, 22, 30, 18, 20]], columns=range(2, 7)),
    pd.DataFrame([[70, 10, 20]], columns=range(1, 4)),
)
FLEMISH_KEYS = {2: 0.1} | dict.fromkeys(range(3, 7), 0.225)


@pytest.mark.parametrize(("rounds", "right"), [(1, [0.50, 0.10, 0.20]), (5, [0.60, 0.10, 0.26])])
def test_the_czech_example(rounds, right):
    draw, feed = pd.DataFrame({"a": [0.6], "b": [0.1], "c": [0.8]}), pd.DataFrame({"roof": [1.0]})
    shared = wattpool.allocate(draw, feed, "keys", {"a": 0.5, "b": 0.3, "c": 0.2}, rounds, 0.01)
    assert shared.iloc[0].tolist() == right


@pytest.mark.parametrize(
    ("rule", "draw_left", "feed_left"),
    [
        ("keys", [21, 4, 7.5], [4.9, 1.7, 5.9]),
        ("relative_keys", [20.42, 3.75, 5.94], [7.08, 1.01, 2.02]),
        ("optimal_keys", [18.51, 0.345, 1.14], [0, 0, 0]),
    ],
)
def test_the_flemish_example(rule, draw_left, feed_left):
    """The figures are those of EnergieID's OpenEnergyID."""
    left = FLEMISH_DRAW - wattpool.allocate(FLEMISH_DRAW, FLEMISH_FEED, rule, FLEMISH_KEYS)
    assert left.iloc[0].tolist() == approx([*draw_left, 0, 0], abs=0.006)
    columns = [0, 30, 22, 30, 18, 20], [70, 10, 20, 0, 0, 0], [0, *FLEMISH_KEYS.values()]
    readings = Readings(*np.array(columns, dtype=float)[..., None], np.zeros(6, dtype=np.int64))
    assert (readings.fed - SHARING_RULES[rule](readings, 1, None).given)[:3, 0] == approx(feed_left, abs=0.006)


@pytest.mark.parametrize("seed", range(3))
def test_rounds_of_keys_equal_exact_arithmetic_in_quanta(seed):
    rng = np.random.default_rng(seed)
    parts = [29, 7, 14, 35, 15] if seed == 0 else rng.multinomial(10_000, [0.2] * 5).tolist()
    keys, needs, fed = [Fraction(part, sum(parts)) for part in parts], rng.integers(0, 120, (600, 5)), np.arange(600)
    right = np.zeros_like(needs)
    for row, left in enumerate(fed.tolist()):
        for _ in range(5):
            taken = np.minimum(needs[row] - right[row], [int(key * left) for key in keys])
            right[row], left = right[row] + taken, left - int(taken.sum())
    draw, feed = pd.DataFrame(needs / 100), pd.DataFrame({"roof": fed / 100})
    shared = wattpool.allocate(draw, feed, "keys", dict(enumerate(map(float, keys))), rounds=5, quantum_kwh=0.01)
    assert (shared.to_numpy() == right / 100).all()


@pytest.mark.parametrize(
    ("rule", "rounds", "quantum"), [*((rule, 1, None) for rule in SHARING_RULES), ("keys", 4, 0.01)]
)
@pytest.mark.parametrize("seed", range(5))
def test_nobody_gets_more_than_it_drew_or_gives_more_than_it_fed_in(rule, rounds, quantum, seed):
    rng = np.random.default_rng(seed)
    drawn, fed, keys = rng.exponential(size=(3, 7, 300)) * (rng.random((3, 7, 300)) < 0.6)
    keys /= np.maximum(keys.sum(axis=0), 1)
    readings = Readings(drawn, fed, keys, np.array([0, 0, 0, 0, 1, 1, 1]))
    received, given = SHARING_RULES[rule](readings, rounds, quantum)
    assert ((received >= 0) & (received <= drawn + 1e-12) & (given >= -1e-12) & (given <= fed + 1e-12)).all()
    assert readings.total(received) == approx(readings.total(given), abs=1e-9)
    if rule == "pro_rata":
        assert readings.total(received) == approx(np.minimum(readings.total(drawn), readings.total(fed)))
    else:
        assert not received[keys == 0].any()
    if rule in ("keys", "relative_keys") and rounds == 1:
        assert (received <= readings.of_others(fed) + 1e-9).all()
    if rule == "optimal_keys":
        assert (np.minimum((drawn - received) * (keys > 0), readings.of_others(fed - given)) < 1e-9).all()


def test_keys_may_change_from_interval_to_interval():
    draw, feed = pd.DataFrame({"a": [9.0, 9.0], "b": [9.0, 9.0]}), pd.DataFrame({"roof": [2.0, 4.0]})
    shared = wattpool.allocate(draw, feed, "keys", {"a": pd.Series([1, 0.25]), "b": [0, 0.5]})
    assert shared.to_numpy().tolist() == [[2, 0], [1, 2]]


ONE = pd.DataFrame({"a": [1.0]})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((ONE, ONE, "prorata"), "did you mean 'pro_rata'"),
        ((ONE, ONE, "keys", {"b": 1}), "unknown meter 'b'"),
        ((ONE, ONE.add_prefix("x"), "keys", {"a": 0.6, "xa": 0.5}), "at most 1, got 1.1"),
        ((ONE, ONE, "keys", {"a": -1}), r"keys\['a'\]: expected a finite number of 0 or more"),
        ((ONE * np.nan, ONE, "keys"), r"draw_kwh\['a'\]: expected a finite number of 0 or more, got nan at 0"),
        ((ONE, ONE.set_axis([5]), "keys"), "the same index"),
        ((ONE, ONE["a"], "keys"), "feed_kwh: expected a pandas DataFrame"),
        ((ONE, ONE, "keys", None, 0), "rounds: expected a whole number"),
        ((ONE, ONE, "keys", None, 1, 0), "quantum_kwh: expected a number above 0"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(wattpool.InputError, match=message):
        wattpool.allocate(*arguments)
