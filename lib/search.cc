#include "kernels.h"
#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

namespace irsofdma {
namespace {

constexpr float kFullScale = 0.99f; // 127/128 counts, for 8-bit samples

struct Sums {
    cf32 lagged, total;
    float energy;

    void operator+=(const Sums& other)
    {
        lagged += other.lagged;
        total += other.total;
        energy += other.energy;
    }
};

// Sums of x[n + lag] conj(x[n]), x[n] and |x[n]|^2 over `count` samples.
inline Sums block_sums(const cf32* x, index_t count, index_t lag)
{
    floats real{}, imag{}, total{}, energy{};
    in_vectors(count, [&](index_t n, index_t left) {
        const floats now = load(x + n, left), later = load(x + n + lag, left);
        real += later * now;
        imag += later * swapped(now);
        total += now;
        energy += now * now;
    });
    const floats sums = complex_sums(real, imag, total, energy);
    return { { sums[0] + sums[1], sums[3] - sums[2] }, { sums[4], sums[5] }, sums[6] + sums[7] };
}

// The level at which a converter clipped these samples, or infinity if it did not. That is full scale,
// or else a level that at least three of the four extremes of I and Q share.
inline float rail(const cf32* x, index_t count)
{
    floats high{}, low{};
    in_vectors(count, [&](index_t n, index_t left) {
        const floats v = load(x + n, left);
        high = v > high ? v : high;
        low = v < low ? v : low;
    });
    float extremes[4] = {};
    for (int lane = 0; lane < 2 * kSamples; ++lane) {
        extremes[lane % 2] = std::max(extremes[lane % 2], high[lane]);
        extremes[2 + lane % 2] = std::max(extremes[2 + lane % 2], -low[lane]);
    }
    std::sort(extremes, extremes + 4);
    if (extremes[3] >= kFullScale && extremes[3] <= 1.f)
        return kFullScale;
    const bool flat = extremes[1] > extremes[3] * 0.99999f;
    return flat ? extremes[1] : std::numeric_limits<float>::infinity();
}

} // namespace

void search_preamble(const PreambleSearch& job)
{
    const index_t blocks = job.positions + job.offsets[job.pairs + 1] + job.window - 1;
    const float per_sample = 1.f / float(job.window * job.stride);
    std::vector<Sums> sums(blocks);
    std::vector<float> energy(job.positions), quiet(job.positions);
    std::fill_n(job.correlation, job.positions, cf32{});
    dispatch([&] {
        for (index_t a = 0; a < job.antennas; ++a) {
            for (index_t b = 0; b < blocks; ++b)
                sums[b] = block_sums(job.samples + a * job.length + job.first + b * job.stride, job.stride, job.lag);
            // Direct sums, not running ones, so that a NaN spoils only the windows that hold it.
            for (index_t b = 0; b + job.window <= blocks; ++b) {
                Sums window = sums[b];
                for (index_t w = 1; w < job.window; ++w)
                    window += sums[b + w];
                sums[b] = window;
            }
            // Taking each window's mean out makes the search blind to DC.
            for (index_t b = 0; b + job.window <= blocks; ++b) {
                Sums& window = sums[b];
                const cf32 mean = window.total * per_sample;
                window.energy = std::max(window.energy - product(mean, std::conj(window.total)).real(),
                                         window.energy * 1e-5f);
                if (b + job.offsets[1] < blocks)
                    window.lagged -= product(sums[b + job.offsets[1]].total, std::conj(mean));
            }
            for (index_t p = 0; p < job.positions; ++p) {
                cf32 correlation{};
                float total = 0;
                for (index_t i = 0; i < job.pairs; ++i) {
                    const Sums& window = sums[p + job.offsets[i]];
                    correlation += window.lagged * job.signs[i];
                    total += window.energy + sums[p + job.offsets[i + 1]].energy;
                }
                job.correlation[p] += correlation;
                energy[p] += 0.5f * total;
                quiet[p] += job.pairs * sums[p + job.offsets[job.pairs + 1]].energy;
            }
        }
        for (index_t p = 0; p < job.positions; ++p) {
            const cf32 ratio = job.correlation[p] * (1.f / energy[p]);
            const float size = std::sqrt(ratio.real() * ratio.real() + ratio.imag() * ratio.imag());
            const bool fits = size > job.threshold && quiet[p] < energy[p] * (1.f - 0.5f * size);
            job.score[p] = fits ? size * energy[p] : 0.f;
            job.correlation[p] = fits ? ratio : cf32{};
        }
    });
}

void count_clipped(const ClipCount& job)
{
    dispatch([&] {
        for (index_t b = 0; b < job.frames; ++b) {
            job.clipped[b] = 0;
            for (index_t a = 0; a < job.antennas; ++a) {
                const cf32* x = job.samples + a * job.length + job.starts[b];
                const float level = rail(x, job.count);
                for (index_t n = 0; std::isfinite(level) && n < job.count; ++n)
                    job.clipped[b] += std::max(std::fabs(x[n].real()), std::fabs(x[n].imag())) >= level;
            }
        }
    });
}

} // namespace irsofdma
