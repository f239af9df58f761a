"""The convolutional code of constraint length 7, punctured as in IEEE 802.11, and its interleaver."""

import math

import numpy as np

from .. import _kernel

# For each input bit of a period, whether the outputs of the two generators are sent.
_PUNCTURING = {
    "1/2": [[1, 1]],
    "2/3": [[1, 1], [1, 0]],
    "3/4": [[1, 1], [1, 0], [0, 1]],
    "5/6": [[1, 1], [1, 0], [0, 1], [1, 0], [0, 1]],
}
ALL_CODES = ("none", *_PUNCTURING)
CODES = ALL_CODES[:-1]  # those that a user can name; only a link that adapts sends 5/6
# How many wrong paths leave the right one for each data bit, at the four least distances.
WRONG_PATHS: dict[str, dict[int, float]] = {
    "none": {1: 1, 2: 0, 3: 0, 4: 0},
    "1/2": {10: 11, 12: 38, 14: 193, 16: 1331},
    "2/3": {6: 1 / 2, 7: 16 / 2, 8: 48 / 2, 9: 158 / 2},
    "3/4": {5: 8 / 3, 6: 31 / 3, 7: 160 / 3, 8: 892 / 3},
    "5/6": {4: 14 / 5, 5: 69 / 5, 6: 654 / 5, 7: 4996 / 5},
}
_DELAYS = ((0, 2, 3, 5, 6), (0, 1, 2, 3, 6))  # the generators 133 and 171, in octal
_TAIL = 6  # zeros that return the encoder to its first state


def _stride(count: int) -> int:
    """Return a step that visits all of `count` places; the golden ratio keeps near visits far apart."""
    step = round(count * (3 - math.sqrt(5)) / 2)
    while math.gcd(step, count) != 1:
        step += 1
    return step


def interleaver(symbols: int, tones: int, bits: int) -> np.ndarray:
    """Return each coded bit's place in a flattened (bits, symbols, tones) array.

    Successive bits take every tone in turn, and change their symbol and their bit of the point as they go.
    """
    lap, turn = np.divmod(np.arange(symbols * tones * bits), tones)
    symbol, bit = np.divmod((lap + turn) * _stride(symbols * bits) % (symbols * bits), bits)
    return (bit * symbols + symbol) * tones + turn * _stride(tones) % tones


class ConvolutionalCode:
    """Fills a packet with one code word, whose i-th bit goes to `order[i]`.

    Attributes:
        size: the bits that a word carries.
    """

    def __init__(self, rate: str, order: np.ndarray) -> None:
        self._length = len(order)
        sent = np.resize(np.array(_PUNCTURING[rate], bool), (self._length, 2))
        sent = sent[sent.sum(axis=1).cumsum() <= self._length]
        self._places = np.full(sent.shape, -1, np.int64)
        self._places[sent] = order[: sent.sum()]
        self.size = max(len(sent) - _TAIL, 0)

    def encode(self, bits: np.ndarray) -> np.ndarray:
        """Turn (size,) bits into those to send. A place that is left over holds a zero."""
        padded, steps = np.zeros(self.size + 2 * _TAIL, np.uint8), len(self._places)
        padded[_TAIL:-_TAIL] = bits
        word = np.zeros(self._length + 1, np.uint8)  # the last place takes what is punctured
        for places, delays in zip(self._places.T, _DELAYS, strict=True):
            word[places] = np.bitwise_xor.reduce([padded[_TAIL - delay :][:steps] for delay in delays])
        return word[:-1]

    def decode(self, soft: np.ndarray) -> np.ndarray:
        """Return the likeliest (words, size) bits, from log-likelihood ratios that are positive for a 1."""
        return _kernel.viterbi(np.ascontiguousarray(soft, np.float32), self._places)[:, : self.size]
