import numpy as np
import pytest

from base.chance.streams import Streams


def streams(count, seed=0):
    return Streams.named(seed, ["someone"] * count, range(count))


def test_streams_are_uniform_and_independent():
    draws = streams(300).uniform("a", range(300))
    assert np.histogram(draws, 10, (0, 1))[0] == pytest.approx(9000, rel=0.04)
    others = np.roll(draws, 1, 0), np.roll(draws, 1, 1), streams(300).uniform("b", range(300))
    for other in (*others, streams(300, seed=1).uniform("a", range(300))):
        assert abs(np.corrcoef(draws.ravel(), other.ravel())[0, 1]) < 0.015
