import numpy as np
import pmt
import pytest
from gnuradio.irsofdma.blocks.runtime.pdus import to_pdus
from gnuradio.irsofdma.frame.reports import Channels


@pytest.mark.parametrize(("count", "columns"), [(1, 2), (700, 32), (3, 8000)])
def test_each_pdu_holds_its_own_frame_however_many_are_made_at_a_time(count, columns):
    values = np.random.default_rng(count).standard_normal((count, 2, 4, columns, 2)) @ [1, 1j]
    channels, gains = values[..., ::-1], values[:, :, 0, 0]
    report = Channels(frame=np.arange(count), channels=channels, extra={"gains": gains})
    pdus = list(to_pdus(report, "sender"))
    metadata = [pmt.to_python(pmt.car(pdu)) for pdu in pdus]
    assert [meta["frame"] for meta in metadata] == list(range(count))
    np.testing.assert_array_equal([meta["gains"] for meta in metadata], gains.astype(np.complex64))
    vectors = [pmt.c32vector_elements(pmt.cdr(pdu)) for pdu in pdus]
    np.testing.assert_array_equal(vectors, channels.astype(np.complex64).reshape(count, -1))
