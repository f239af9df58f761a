#include "kernels.h"
#include <algorithm>
#include <cmath>
#include <vector>

namespace irsofdma {
namespace {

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

// Polynomial sine and cosine, good to 1e-6.
inline void sine_cosine(floats angle, floats& sine, floats& cosine)
{
    constexpr float kRound = 12582912.f; // adding and subtracting it rounds to an integer
    const floats turns = angle * float(0.5 / M_PI);
    const floats x = (turns - ((turns + kRound) - kRound)) * float(M_PI), x2 = x * x;
    const floats s =
        x * (1.f + x2 * (-1.f / 6 + x2 * (1.f / 120 + x2 * (-1.f / 5040 + x2 * (1.f / 362880 - x2 * (1.f / 39916800))))));
    const floats c =
        1.f + x2 * (-0.5f + x2 * (1.f / 24 + x2 * (-1.f / 720 + x2 * (1.f / 40320 - x2 * (1.f / 3628800)))));
    sine = 2.f * s * c;
    cosine = 1.f - 2.f * s * s;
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
                sums[b] = block_sums(job.samples + a * job.length + b * job.stride, job.stride, job.lag);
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
                    store(&phasors[n], floats{ re[0], im[0], re[1], im[1], re[2], im[2], re[3], im[3] });
                    store(&phasors[n + kSamples],
                          floats{ re[4], im[4], re[5], im[5], re[6], im[6], re[7], im[7] });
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
