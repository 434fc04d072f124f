"""Random streams whose whole state is one small array.

Handing a NumPy `Generator` to compiled code costs more than an episode does; an array is cheap.
"""

import ctypes
import enum
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from srp_gym.errors import SRPError, check_integer
from srp_gym.kernel.arithmetic import square
from srp_gym.kernel.arrays import Floats
from srp_gym.kernel.jit import compiled


class Purpose(enum.IntEnum):
    """One seed gives each purpose an independent stream."""

    INSTANCE = 0
    OUTCOMES = 1
    AGENT = 2
    OPENING_DRAW = 3
    TEAM = 4
    CONTENTION = 5
    LINKS = 6
    LINKS_AT_START = 7
    TRAFFIC = 8
    SHUFFLE = 9
    FEEDBACK = 10


def generator(seed: int | None, purpose: Purpose) -> np.random.Generator:
    entropy = None if seed is None else check_integer("a seed", seed, low=0)
    sequence = np.random.SeedSequence(entropy, spawn_key=(int(purpose),))
    return np.random.Generator(np.random.SFC64(sequence))


def new_stream(seed: int | None, purpose: Purpose) -> "Stream":
    return Stream(generator(seed, purpose).bit_generator.state["state"]["state"].copy())


def words_of(rng: np.random.Generator) -> NDArray[np.uint64]:
    """The state of a `generator`, and no copy of it. It is valid while the generator lives."""
    words = (ctypes.c_uint64 * 4).from_address(rng.bit_generator.ctypes.state_address)
    return np.frombuffer(memoryview(words), np.uint64)


_LAYERS = 256
_TAIL_START = 3.654152885361009  # where 256 layers of equal area close (Marsaglia and Tsang, 2000)


def _ziggurat_widths() -> Floats:
    """Widths of equal-area layers under exp(-x²/2), from the base (tail included) to the peak."""
    height = math.exp(-(_TAIL_START**2) / 2)
    area = _TAIL_START * height + math.sqrt(math.pi / 2) * math.erfc(_TAIL_START / math.sqrt(2))
    widths = [area / height, _TAIL_START]
    while len(widths) < _LAYERS:
        height += area / widths[-1]
        widths.append(math.sqrt(-2 * math.log(height)))
    return np.array([*widths, 0.0])


_WIDTHS = _ziggurat_widths()
_HEIGHTS = np.exp(-(_WIDTHS**2) / 2)


@compiled
class Stream(NamedTuple):
    """The SFC64 generator: `uniform` gives the numbers that NumPy's would."""

    words: NDArray[np.uint64]  # (4,)

    def bits(self) -> np.uint64:
        a, b, c, count = self.words[0], self.words[1], self.words[2], self.words[3]
        result: np.uint64 = a + b + count
        self.words[0] = b ^ (b >> np.uint64(11))
        self.words[1] = c + (c << np.uint64(3))
        self.words[2] = ((c << np.uint64(24)) | (c >> np.uint64(40))) + result
        self.words[3] = count + np.uint64(1)
        return result

    def uniform(self) -> float:
        return float(np.int64(self.bits() >> np.uint64(11))) * 2.0**-53

    def below(self, count: int) -> int:
        return int(self.uniform() * count)

    def normal(self) -> float:
        """A standard normal draw, by the ziggurat method."""
        while True:
            bits = self.bits()
            layer = bits & np.uint64(_LAYERS - 1)
            above = layer + np.uint64(1)
            x: float = (np.int64(bits) >> 11) * 2.0**-52 * _WIDTHS[layer]
            if abs(x) < _WIDTHS[above]:
                return x
            if layer == 0:
                return math.copysign(self.normal_tail(), x)
            height = _HEIGHTS[layer] + self.uniform() * (_HEIGHTS[above] - _HEIGHTS[layer])
            if height < math.exp(-x * x / 2):
                return x

    def normal_tail(self) -> float:
        while True:
            excess = -math.log1p(-self.uniform()) / _TAIL_START
            if -2 * math.log1p(-self.uniform()) > excess * excess:
                return _TAIL_START + excess

    def gamma(self, shape: float) -> float:
        """A gamma draw, by Marsaglia and Tsang's rejection method."""
        boost = 1.0
        if not 1 <= shape < math.inf:
            if not 0 <= shape < 1:  # the loop below would never end
                raise SRPError("a gamma or beta draw was given a NaN, infinite or negative shape")
            boost = (1 - self.uniform()) ** (1 / shape)
            shape += 1
        d = shape - 1 / 3
        scale = 1 / math.sqrt(9 * d)
        while True:
            t = scale * self.normal()
            u = self.uniform()
            # The log of the acceptance chance is 3d(ln(1 + t) - t + t²/2 - t³/3). Bounding that
            # series by its next term settles nearly every draw without a logarithm.
            t2 = square(t)
            if (1 - u) * min(1.0, 1 + t) > 0.75 * d * square(t2) or (
                t > -1 and math.log(u) < 3 * d * (math.log1p(t) - t + t2 / 2 - t * t2 / 3)
            ):
                return boost * d * ((1 + t) * square(1 + t))

    def beta(self, alpha: float, beta: float) -> float:
        first = self.gamma(alpha)
        total = first + self.gamma(beta)
        if total == 0:  # both underflowed, as with tiny shapes, whose mass is all at 0 and 1
            return 1.0 if self.uniform() * (alpha + beta) < alpha else 0.0
        return first / total
