#include "kernels.h"
#include <algorithm>
#include <cmath>
#include <vector>

namespace irsofdma {
namespace {

// Sums of x[n + lag] conj(x[n]), x[n] and |x[n]|^2 over each block, with each part in an array of its own.
enum Part { kLaggedRe, kLaggedIm, kTotalRe, kTotalIm, kEnergy, kParts };

inline void sum_block(const cf32* x, index_t count, index_t lag, float* out, index_t pitch)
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
    out[kLaggedRe * pitch] = sums[0] + sums[1];
    out[kLaggedIm * pitch] = sums[3] - sums[2];
    out[kTotalRe * pitch] = sums[4];
    out[kTotalIm * pitch] = sums[5];
    out[kEnergy * pitch] = sums[6] + sums[7];
}

inline void add(float* __restrict to, const float* __restrict from, float factor, index_t count)
{
    for (index_t i = 0; i < count; ++i)
        to[i] += factor * from[i];
}

} // namespace

void search_preamble(const PreambleSearch& job)
{
    constexpr index_t kRun = 1024; // positions at a time, so that the sums stay in the cache
    const index_t ahead = job.offsets[job.pairs + 1], next = job.offsets[1], pitch = kRun + ahead + job.window;
    const float per_sample = 1.f / float(job.window * job.stride);
    std::vector<float> block_sums(kParts * pitch), window_sums(kParts * pitch), totals(4 * kRun);
    dispatch([&] {
        float *const blocks = block_sums.data(), *const windows = window_sums.data();
        float *const lagged_re = windows + kLaggedRe * pitch, *const lagged_im = windows + kLaggedIm * pitch;
        float *const sum_re = windows + kTotalRe * pitch, *const sum_im = windows + kTotalIm * pitch;
        float* const power = windows + kEnergy * pitch;
        float *const re = totals.data(), *const im = re + kRun, *const energy = im + kRun, *const quiet = energy + kRun;
        for (index_t first = 0; first < job.positions; first += kRun) {
            const index_t count = std::min(kRun, job.positions - first), wide = count + ahead;
            std::fill(totals.begin(), totals.end(), 0.f);
            for (index_t a = 0; a < job.antennas; ++a) {
                const cf32* x = job.samples + a * job.length + job.first + first * job.stride;
                for (index_t b = 0; b < wide + job.window - 1; ++b)
                    sum_block(x + b * job.stride, job.stride, job.lag, blocks + b, pitch);
                // Direct sums, not running ones, so that a NaN spoils only the windows that hold it.
                std::fill(window_sums.begin(), window_sums.end(), 0.f);
                for (index_t part = 0; part < kParts; ++part)
                    for (index_t w = 0; w < job.window; ++w)
                        add(windows + part * pitch, blocks + part * pitch + w, 1.f, wide);
                // Taking each window's mean out makes the search blind to DC.
                for (index_t b = 0; b < wide; ++b) {
                    const float left = power[b] - (sum_re[b] * sum_re[b] + sum_im[b] * sum_im[b]) * per_sample;
                    power[b] = left < power[b] * 1e-5f ? power[b] * 1e-5f : left;
                }
                for (index_t b = 0; b + next < wide; ++b)
                    lagged_re[b] -= (sum_re[b + next] * sum_re[b] + sum_im[b + next] * sum_im[b]) * per_sample;
                for (index_t b = 0; b + next < wide; ++b)
                    lagged_im[b] -= (sum_im[b + next] * sum_re[b] - sum_re[b + next] * sum_im[b]) * per_sample;
                for (index_t i = 0; i < job.pairs; ++i) {
                    add(re, lagged_re + job.offsets[i], job.signs[i], count);
                    add(im, lagged_im + job.offsets[i], job.signs[i], count);
                    add(energy, power + job.offsets[i], 0.5f, count);
                    add(energy, power + job.offsets[i + 1], 0.5f, count);
                }
                add(quiet, power + ahead, float(job.pairs), count);
            }
            float* score = job.score + first;
            cf32* correlation = job.correlation + first;
            const float threshold = job.threshold;
            for (index_t p = 0; p < count; ++p) {
                re[p] /= energy[p];
                im[p] /= energy[p];
                const float size = std::sqrt(re[p] * re[p] + im[p] * im[p]), strength = size * energy[p];
                score[p] = ((size > threshold) & (quiet[p] < energy[p] - 0.5f * strength)) ? strength : 0.f;
            }
            for (index_t p = 0; p < count; ++p)
                correlation[p] = { re[p], im[p] };
        }
    });
}

void match_prefixes(const PrefixMatch& job)
{
    dispatch([&] {
        for (index_t b = 0; b < job.frames; ++b) {
            floats products{}, early{}, late{};
            for (index_t a = 0; a < job.antennas; ++a) {
                const auto along = [&](const auto& use) {
                    for (index_t i = 0; i < job.stretches; ++i) {
                        const cf32* x = job.samples + a * job.length + job.starts[b] + job.offsets[i];
                        in_vectors(job.count, [&](index_t n, index_t left) {
                            use(load(x + n, left), load(x + n + job.lag, left), left);
                        });
                    }
                };
                for (index_t i = 0; i < job.stretches && b + 1 < job.frames; ++i)
                    for (const index_t lag : { index_t(0), job.lag })
                        prefetch(job.samples + a * job.length + job.starts[b + 1] + job.offsets[i] + lag, job.count);
                floats totals[2] = {};
                along([&](floats x, floats y, index_t) { totals[0] += x, totals[1] += y; });
                cf32 means[2][kSamples];
                for (int side = 0; side < 2; ++side)
                    store(means[side], repeat(complex_sum(totals[side]) / float(job.stretches * job.count)));
                along([&](floats x, floats y, index_t left) {
                    x -= load(means[0], left);
                    y -= load(means[1], left);
                    products += product(y, x * floats{ 1, -1, 1, -1, 1, -1, 1, -1 });
                    early += x * x;
                    late += y * y;
                });
            }
            const floats sums = complex_sums(products, early, late, floats{});
            const float of_x = sums[2] + sums[3], of_y = sums[4] + sums[5];
            job.out[2 * b] = cf32(sums[0], sums[1]) / std::sqrt(of_x) / std::sqrt(of_y);
            job.out[2 * b + 1] = (of_x + of_y) / float(2 * job.antennas * job.stretches * job.count);
        }
    });
}

} // namespace irsofdma
