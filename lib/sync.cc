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
    for (index_t n = 0; n < count; n += kSamples) {
        const floats now = load(x + n, count - n), later = load(x + n + lag, count - n);
        real += later * now;
        imag += later * times_j(now);
        total += now;
        energy += now * now;
    }
    return { { sum(real), sum(imag) }, complex_sum(total), sum(energy) };
}

// The level at which a converter clipped these samples, or infinity if it did not. That is full scale,
// or else a level that at least three of the four extremes of I and Q share.
inline float rail(const cf32* x, index_t count)
{
    floats high{}, low{};
    for (index_t n = 0; n < count; n += kSamples) {
        const floats v = load(x + n, count - n);
        high = v > high ? v : high;
        low = v < low ? v : low;
    }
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

void cut_symbols(const SymbolCut& job)
{
    const index_t N = job.fft_len;
    std::vector<cf32> ramp(N + kSamples);
    dispatch([&] {
        cf32* out = job.out;
        for (index_t b = 0; b < job.frames; ++b) {
            const cf64 step = std::polar(1.0, -job.rate[b]);
            cf64 phasor = 1;
            for (index_t n = 0; n < N; ++n, phasor = product(phasor, step))
                ramp[n] = cf32(phasor);
            for (index_t a = 0; a < job.antennas; ++a) {
                const floats dc = repeat(job.dc[b * job.antennas + a]);
                for (index_t s = 0; s < job.symbols; ++s, out += N) {
                    const cf32* x = job.samples + a * job.length + job.starts[b] + job.offsets[s];
                    const floats start = repeat(cf32(std::polar(1.0, -job.rate[b] * job.offsets[s])));
                    for (index_t n = 0; n < N; n += kSamples)
                        store(out + n, product(load(x + n, N - n) - dc, product(load(&ramp[n]), start)), N - n);
                }
            }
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

void rotate_users(const UserRotation& job)
{
    const index_t N = job.fft_len, K = job.users;
    constexpr index_t kTones = 2 * kSamples;
    std::vector<float> angles(N + kTones);
    std::vector<cf32> phasors(N + kTones);
    dispatch([&] {
        for (index_t b = 0; b < job.frames; ++b) {
            for (index_t s = 0; s < job.symbols; ++s) {
                const float* phase = job.phase + (b * job.symbols + s) * K;
                const float* delay = job.delay + (b * job.symbols + s) * K;
                const int64_t* owner = job.owner + s * N;
                for (index_t n = 0; n < N; ++n)
                    angles[n] = owner[n] < 0 ? 0.f : delay[owner[n]] * job.omega[n] - phase[owner[n]];
                for (index_t n = 0; n < N; n += kTones) {
                    floats angle, im, re;
                    std::memcpy(&angle, &angles[n], sizeof angle);
                    sine_cosine(angle, im, re);
                    store_parts(&phasors[n], re, im);
                }
                for (index_t a = 0; a < job.antennas; ++a) {
                    const index_t at = ((b * job.antennas + a) * job.symbols + s) * N;
                    for (index_t n = 0; n < N; n += kSamples)
                        store(job.out + at + n, product(load(job.in + at + n, N - n), load(&phasors[n])), N - n);
                }
            }
        }
    });
}

} // namespace irsofdma
