"""The convolutional code, against gr-fec, exhaustive search and its union bound."""

import itertools
import json

import numpy as np
import pytest
from gnuradio import blocks, fec, gr, irsofdma
from gnuradio.irsofdma.blocks.runtime.constellations import constellation_points
from gnuradio.irsofdma.cli import main
from gnuradio.irsofdma.payload.coding import ConvolutionalCode, interleaver
from gnuradio.irsofdma.payload.packets import MODULATIONS, PacketFormat
from scipy.special import erfc

PATTERNS = {"1/2": "11", "2/3": "1110", "3/4": "111001"}
FRAME = irsofdma.FrameFormat(irsofdma.TrainingDesign(32), 40)


def by_gr_fec(bits, pattern):
    encoder = fec.cc_encoder_make(len(bits), 7, 2, [109, 79], 0, fec.CC_TERMINATED, False)
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    graph.connect(blocks.vector_source_b(bits.tolist()), fec.encoder(encoder, 1, 1), sink)
    graph.run()
    return [bit for bit, kept in zip(sink.data(), itertools.cycle(pattern)) if kept == "1"]


@pytest.mark.parametrize("rate", PATTERNS)
def test_the_encoder_equals_gr_fec_bit_for_bit(rate):
    code = ConvolutionalCode(rate, np.arange(1200))
    bits = np.random.default_rng(0).integers(0, 2, code.size, np.uint8)
    assert code.encode(bits).tolist() == by_gr_fec(bits, PATTERNS[rate])


@pytest.mark.parametrize("rate", PATTERNS)
@pytest.mark.parametrize("length", [20, 21, 22, 23])
def test_the_decoder_finds_the_likeliest_of_all_words(rate, length):
    rng = np.random.default_rng(length)
    code, soft = ConvolutionalCode(rate, rng.permutation(length)), rng.standard_normal((50, length))
    messages = np.array(list(itertools.product((0, 1), repeat=code.size)), np.uint8)
    words = np.array([code.encode(message) for message in messages])
    np.testing.assert_array_equal(code.decode(soft), messages[(soft @ words.T).argmax(axis=1)])


def union_bound(pattern, snr):
    """Sum Q(√(2 d snr)) times the wrong bits over all detours of weight d < 24, for each bit that is sent."""
    kept, weights = np.array(list(pattern), int).reshape(-1, 2), np.arange(24)
    wrong_bits = np.zeros(len(weights))
    for start in range(len(kept)):
        alive, step = {0: np.array([weights == 0, 0 * weights], float)}, start  # paths, and their wrong bits
        while alive:
            following = {}
            for (state, (paths, wrong)), bit in itertools.product(alive.items(), (0, 1)):
                register = bit << 6 | state
                outputs = [(register & generator).bit_count() % 2 for generator in (0o133, 0o171)]
                added, moved = outputs @ kept[step % len(kept)], np.zeros((2, len(weights)))
                moved[:, added:] = np.array([paths, wrong + bit * paths])[:, : len(weights) - added]
                if register > 1 and moved.any():
                    following[register >> 1] = following.get(register >> 1, 0) + moved
                elif register == 1:
                    wrong_bits += moved[1]
            alive, step = following, step + 1
            if step > start + 60:  # longer detours are too heavy to count
                break
    return wrong_bits @ erfc(np.sqrt(weights * snr)) / 2 / len(kept)


@pytest.mark.parametrize(("rate", "eb_n0_db"), [("1/2", 3.5), ("2/3", 4.0), ("3/4", 4.6)])
def test_errors_in_white_noise_lie_just_under_the_union_bound(rate, eb_n0_db):
    packets = PacketFormat(irsofdma.FrameFormat(FRAME.design, 1000), constellation_points("qpsk"), rate)
    snr = 10 ** (eb_n0_db / 10) * int(rate[0]) / int(rate[2])  # of a coded bit
    sent, rng = packets.encode(0, 0, b""), np.random.default_rng(1)
    noise = rng.standard_normal((600, *sent.shape, 2), np.float32).view(np.complex64)[..., 0]
    decoded = packets.decode(0, sent + noise * (4 * snr) ** -0.5, np.ones((600, 1, 8)))
    measured = np.mean([ones for _, _, ones in decoded]) / (8 * packets.capacity[0])
    # Errors come in some 100 bursts, so the count is good to 13%. A loss of 0.2 dB would double it.
    assert 0.5 < measured / union_bound(PATTERNS[rate], snr) < 1.25


def test_the_interleaver_uses_every_place_and_parts_neighbours():
    for shape in itertools.product((1, 2, 6, 55), (1, 2, 8, 13), (1, 2, 3, 6)):
        assert sorted(interleaver(*shape)) == list(range(np.prod(shape)))
    _, symbols, tones = np.unravel_index(interleaver(55, 13, 2), (2, 55, 13))
    assert all(len(set(tones[first : first + 13])) == 13 for first in range(len(tones) - 13))
    assert np.abs(np.diff(symbols)).min() > 5


@pytest.mark.parametrize("rate", PATTERNS)
@pytest.mark.parametrize("modulation", MODULATIONS)
def test_a_faded_carrier_is_bridged_only_by_its_weight(modulation, rate):
    packets, rng = PacketFormat(FRAME, constellation_points(modulation), rate), np.random.default_rng(2)
    data = rng.bytes(packets.capacity[1])
    values, gains = packets.encode(1, 7, data)[None], np.ones((1, 1, 8))
    values[..., 3], gains[..., 3] = 30 * rng.standard_normal((40, 2)).view(complex)[:, 0], 1e-5
    assert packets.decode(1, values, gains)[0][:2] == (7, data)
    assert packets.decode(1, values, np.ones_like(gains))[0][1] is None
    assert packets.decode(1, 0 * values, 0 * gains)[0][1] is None


@pytest.mark.parametrize("block", [irsofdma.packet_transmitter, irsofdma.packet_receiver])
def test_a_wrong_code_or_too_short_a_payload_is_refused(block):
    with pytest.raises(ValueError, match=r"code.*1/2"):
        block(FRAME, code=0.5)
    with pytest.raises(ValueError, match=r"payload_symbols=6.*higher code rate"):
        block(irsofdma.FrameFormat(FRAME.design, 6), code="1/2")


def test_files_cross_a_fading_radio_link_intact(tmp_path):
    names = [str(tmp_path / str(user)) for user in range(4)]
    for user in range(4):
        (tmp_path / str(user)).write_bytes(np.random.default_rng(user).bytes(20_000))
    assert main(["simulate", "radio-timed", "--snr", "45", "--set", "link.code=1/2", "--send", *names]) == 0


def test_the_coded_preset_delivers_its_packets():
    graph = irsofdma.simulate("closed-loop-coded")
    delivery = graph.receiver.delivery
    assert delivery.packet_error_rate.mean() < 0.02
    most = 4 * (240 * 8 * 4 // 2 - 8 - 64) / (257 * 38)  # less the tail's byte, the header and the CRC
    assert delivery.delivered_rate.sum() == pytest.approx(most * (1 - delivery.packet_error_rate.mean()))
    assert delivery.delivered_rate.sum() < graph.rates.sum_rate


def test_simulate_reports_the_delivered_rate(capfd):
    assert main(["simulate", "closed-loop-coded", "--frames", "6", "--json"]) == 0
    link = json.loads(capfd.readouterr().out)["link"]
    assert (
        link["none"]["delivered_rate"] < link["estimated"]["delivered_rate"] < link["estimated"]["sum_rate"]
    )
