#include "kernels.h"
#include <algorithm>
#include <vector>

namespace irsofdma {
namespace {

// taps[i] = channel[i, :] . [1, theta]
inline void combine(const cf32* channel, const cf32* theta, index_t subsurfaces, std::vector<cf32>& taps)
{
    for (cf32& tap : taps) {
        floats total{};
        index_t m = 0;
        for (; m + kSamples <= subsurfaces; m += kSamples)
            total += product(load(channel + 1 + m), load(theta + m));
        tap = channel[0] + complex_sum(total);
        for (; m < subsurfaces; ++m)
            tap += product(channel[1 + m], theta[m]);
        channel += subsurfaces + 1;
    }
}

// Every sample takes the same sequence of operations, wherever a segment or a buffer ends.
template <int Vectors, bool Whole>
inline void filter(const Convolution& job, const cf32* taps, index_t n, index_t count, cf32* out)
{
    floats real[Vectors] = {}, imag[Vectors] = {};
    for (index_t k = 0; k < job.users; ++k) {
        const cf32* x = job.inputs + k * (job.samples + job.taps - 1) + n + job.taps - 1;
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

} // namespace

void convolve(const Convolution& job)
{
    std::vector<cf32> taps(job.users * job.taps);
    const index_t channel_size = job.users * job.taps * (job.subsurfaces + 1);
    dispatch([&] {
        for (index_t s = 0; s < job.segments; ++s) {
            for (index_t a = 0; a < job.antennas; ++a) {
                combine(job.channels + (job.which[s] * job.antennas + a) * channel_size,
                        job.theta + s * job.subsurfaces, job.subsurfaces, taps);
                cf32* out = job.out + a * job.samples;
                const index_t end = job.bounds[s + 1];
                index_t n = job.bounds[s];
                for (; n + 4 * kSamples <= end; n += 4 * kSamples)
                    filter<4, true>(job, taps.data(), n, kSamples, out);
                for (; n < end && n + kSamples <= job.samples; n += kSamples)
                    filter<1, true>(job, taps.data(), n, std::min(kSamples, end - n), out);
                if (n < end)
                    filter<1, false>(job, taps.data(), n, end - n, out);
            }
        }
    });
}

} // namespace irsofdma
