#include "kernels.h"
#include <algorithm>
#include <vector>

namespace irsofdma {
namespace {

// taps[i] = channel[i, :] . weights, four taps at a time. Both vectors are padded to whole fours.
inline void combine(const cf32* channel, const cf32* weights, index_t columns, index_t count, cf32* taps)
{
    for (index_t i = 0; i < count; i += kSamples) {
        floats real[kSamples] = {}, imag[kSamples] = {};
        in_vectors(columns, [&](index_t m, index_t left) {
            const floats w = load(weights + m);
            const floats re = shuffle<0, 0, 2, 2, 4, 4, 6, 6>(w, w), im = shuffle<1, 1, 3, 3, 5, 5, 7, 7>(w, w);
            for (index_t c = 0; c < kSamples; ++c) {
                const floats row = load(channel + std::min(i + c, count - 1) * columns + m, left);
                real[c] += row * re;
                imag[c] += row * im;
            }
        });
        for (index_t c = 0; c < kSamples; ++c)
            real[c] += times_j(imag[c]);
        store(taps + i, complex_sums(real[0], real[1], real[2], real[3]));
    }
}

// Every sample takes the same sequence of operations, wherever a segment or a buffer ends.
template <int Vectors, bool Whole>
inline void filter(const Convolution& job, const cf32* const* rows, const cf32* taps, index_t n, index_t count, cf32* out)
{
    floats real[Vectors] = {}, imag[Vectors] = {};
    for (index_t k = 0; k < job.users; ++k) {
        const cf32* x = rows[k] + n;
        for (index_t l = 0; l < job.taps; ++l, ++taps) {
            for (int v = 0; v < Vectors; ++v) {
                const floats in = Whole ? load(x - l + v * kSamples) : load(x - l, count);
                real[v] += in * taps->real();
                imag[v] += in * taps->imag();
            }
        }
    }
    for (int v = 0; v < Vectors; ++v)
        store(out + n + v * kSamples, real[v] + times_j(imag[v]), count);
}

// Samples [n, end) of rows that have `length` samples, and taps - 1 before sample n.
inline void filter_all(const Convolution& job, const cf32* const* rows, index_t length, const cf32* taps,
                       index_t n, index_t end, cf32* out)
{
    for (; n + 5 * kSamples <= end; n += 5 * kSamples)
        filter<5, true>(job, rows, taps, n, kSamples, out);
    for (; n < end && n + kSamples <= length; n += kSamples)
        filter<1, true>(job, rows, taps, n, std::min(kSamples, end - n), out);
    if (n < end)
        filter<1, false>(job, rows, taps, n, end - n, out);
}

} // namespace

void convolve(const Convolution& job)
{
    std::vector<cf32> taps(job.users * job.taps + kSamples), weights(job.subsurfaces + 1 + kSamples);
    weights[0] = 1;
    const index_t channel_size = job.users * job.taps * (job.subsurfaces + 1);
    // The first samples reach back into the history, so they are taken from a copy that follows it.
    const index_t past = job.taps - 1, edge = std::min(past, job.samples);
    std::vector<cf32> joined(job.users * 2 * past);
    std::vector<const cf32*> heads(job.users);
    for (index_t k = 0; k < job.users; ++k) {
        cf32* head = std::copy_n(job.history + k * past, past, joined.data() + 2 * k * past);
        std::copy_n(job.inputs[k], edge, head);
        heads[k] = head;
    }
    dispatch([&] {
        for (index_t s = 0; s < job.segments; ++s) {
            std::copy_n(job.theta + job.rows[s] * job.subsurfaces, job.subsurfaces, weights.begin() + 1);
            for (index_t a = 0; a < job.antennas; ++a) {
                combine(job.channels + (job.which[s] * job.antennas + a) * channel_size,
                        weights.data(), job.subsurfaces + 1, job.users * job.taps, taps.data());
                cf32* out = job.out + a * job.samples;
                const index_t first = job.bounds[s], end = job.bounds[s + 1];
                filter_all(job, heads.data(), edge, taps.data(), first, std::min(end, edge), out);
                filter_all(job, job.inputs, job.samples, taps.data(), std::max(first, edge), end, out);
            }
        }
    });
}

} // namespace irsofdma
