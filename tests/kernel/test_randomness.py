from typing import NamedTuple

import numpy as np
import pytest
from scipy import stats

from srp_gym.kernel.jit import compiled, native
from srp_gym.kernel.randomness import Purpose, Stream, generator, new_stream


@compiled
class Filler(NamedTuple):
    stream: Stream

    def normals(self, out):
        for place in range(len(out)):
            out[place] = self.stream.normal()

    def betas(self, out, alpha, beta):
        for place in range(len(out)):
            out[place] = self.stream.beta(alpha, beta)


def test_uniforms_are_numpys():
    stream = native(new_stream(7, Purpose.AGENT))
    assert [stream.uniform() for _ in range(100)] == generator(7, Purpose.AGENT).random(
        100
    ).tolist()


def test_one_seed_gives_each_purpose_its_own_stream():
    assert len({generator(0, purpose).random() for purpose in Purpose}) == len(Purpose)


def test_normals_match_scipy_tails_included():
    native(Filler(new_stream(0, Purpose.AGENT))).normals(draws := np.zeros(5_000_000))
    edges = np.array([-np.inf, -4.2, -3.9, *np.linspace(-3.65, 3.65, 300), 3.9, 4.2, np.inf])
    expected = np.diff(stats.norm.cdf(edges)) * len(draws)
    assert stats.chisquare(np.histogram(draws, edges)[0], expected).pvalue > 0.001


@pytest.mark.parametrize(
    "shape", [(1, 1), (1, 9), (2, 1), (0.5, 0.5), (0.3, 4), (30, 3), (1e5, 2e5)]
)
def test_betas_match_scipy(shape):
    native(Filler(new_stream(1, Purpose.AGENT))).betas(
        draws := np.zeros(300_000), *map(float, shape)
    )
    assert stats.kstest(draws, stats.beta(*shape).cdf).pvalue > 0.001


def test_tiny_shapes_keep_their_mean():
    native(Filler(new_stream(1, Purpose.AGENT))).betas(draws := np.zeros(20_000), 1e-6, 3e-6)
    assert draws.mean() == pytest.approx(0.25, abs=0.01)
