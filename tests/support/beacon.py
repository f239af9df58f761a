"""A transmitter behind a 16 × 16 board, written apart from the emulator, for steering by power."""

import threading

import numpy as np
import pmt
from gnuradio import gr

_ROW, _COLUMN = np.divmod(np.arange(256), 16)
CELLS, DIRECT = 0.002 * np.exp(1j * (0.9 * _COLUMN - 0.5 * _ROW)), 0.02j


def gain(theta):
    return np.abs(DIRECT + theta @ CELLS) ** 2


def loss_db(theta):
    """Against the best ±1 pattern, which is the sign of the cells' part along some phase."""
    patterns = np.sign(np.real(np.outer(np.exp(1j * np.linspace(0.01, 2 * np.pi, 720)), CELLS)))
    return 10 * np.log10(gain(patterns).max() / gain(theta))


class Beacon:
    """The samples of a repeated `signal`. The radio has always taken `backlog` more than it has given."""

    def __init__(self, signal, backlog=0):
        self.signal, self.backlog, self.taken, self.theta = signal, backlog, 0, None
        self._changes, self._lock = [(0, DIRECT)], threading.Lock()
        self._noise = np.random.default_rng(0).normal(size=(100_003, 2)) @ [1e-4, 1e-4j] + 0.01

    def latch(self, theta):
        with self._lock:
            self.theta = theta
            self._changes.append((self.now(), DIRECT + theta @ CELLS))

    def now(self):
        return self.taken + self.backlog

    def __len__(self):
        return 1 << 40

    def __getitem__(self, span):
        with self._lock:
            self.taken, index = span.stop, np.arange(span.start, span.stop)
            starts, gains = map(np.array, zip(*self._changes, strict=True))
        sent = self.signal.take(index % len(self.signal)) * gains[np.searchsorted(starts, index, "right") - 1]
        return sent + self._noise.take(index % len(self._noise))


class Radio(gr.sync_block):
    """Gives a beacon's samples through `spoil`. If `lossy` it loses some now and then, as `rx_time` shows."""

    def __init__(self, beacon, rate, lossy=False, spoil=lambda samples: samples):
        super().__init__("radio", None, [np.complex64])
        self.beacon, self.rate, self._lossy, self._spoil = beacon, rate, lossy, spoil
        self._rng = np.random.default_rng(2)

    def time(self):
        return 5 + self.beacon.now() / self.rate

    def work(self, inputs, outputs):
        out, written, first = outputs[0], self.nitems_written(0), self.beacon.taken
        out = out[: self._rng.integers(100, 3000)]
        if self._lossy or not written:
            first += 7 * bool(written)
            stamp = pmt.make_tuple(pmt.from_uint64(5), pmt.from_double(first / self.rate))
            self.add_item_tag(0, written, pmt.intern("rx_time"), stamp)
        out[:] = self._spoil(self.beacon[first : first + len(out)])
        return len(out)
