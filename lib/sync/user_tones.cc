// Work on each user's own tones.
#include "kernels.h"
#include <algorithm>
#include <vector>

namespace irsofdma {

void rotate_users(const UserRotation& job)
{
    const index_t N = job.fft_len, K = job.users;
    constexpr index_t kTones = 2 * kSamples;
    std::vector<float> angles(N + kTones), phase(K + 1), delay(K + 1); // entry 0 is for owner -1
    std::vector<cf32> phasors(N + kTones);
    dispatch([&] {
        for (index_t b = 0; b < job.frames; ++b) {
            for (index_t s = 0; s < job.rows; ++s) {
                std::copy_n(job.phase + (b * job.rows + s) * K, K, phase.begin() + 1);
                std::copy_n(job.delay + (b * job.rows + s) * K, K, delay.begin() + 1);
                const int64_t* owner = job.owner + s * N;
                for (index_t n = 0; n < N; ++n)
                    angles[n] = delay[owner[n] + 1] * job.omega[n] - phase[owner[n] + 1];
                for (index_t n = 0; n < N; n += kTones) {
                    floats im, re;
                    sine_cosine(load(&angles[n]), im, re);
                    store_parts(&phasors[n], re, im);
                }
                for (index_t row = b * job.antennas; row < (b + 1) * job.antennas; ++row) {
                    const cf32* in = job.in + (row * job.symbols + s) * N;
                    cf32* out = job.out + (row * job.rows + s) * N;
                    const cf32* turns = phasors.data();
                    in_vectors(N, [&](index_t n, index_t left) {
                        store(out + n, product(load(in + n, left), load(turns + n)), left);
                    });
                }
            }
        }
    });
}

void sum_products(const UserProducts& job)
{
    const index_t N = job.fft_len, K = job.users;
    // Each user's tones, a vector at a time; a weight of 0 pads the last.
    struct Run {
        floats weight, omega;
        index_t tones[kSamples], user;
    };
    std::vector<Run> runs;
    for (index_t k = 0; k < K; ++k) {
        index_t lane = 0;
        for (index_t n = 0; n < N; ++n) {
            if (job.owner[n] != k)
                continue;
            if (lane == 0)
                runs.push_back({ floats{}, floats{}, { n, n, n, n }, k });
            Run& run = runs.back();
            run.tones[lane] = n;
            run.weight[2 * lane] = run.weight[2 * lane + 1] = 1;
            run.omega[2 * lane] = run.omega[2 * lane + 1] = job.omega[n];
            lane = (lane + 1) % kSamples;
        }
    }
    std::fill_n(job.out, job.frames * job.pairs * K * 3, cf32{});
    dispatch([&] {
        for (index_t row = 0; row < job.frames * job.antennas; ++row) {
            for (index_t p = 0; p < job.pairs; ++p) {
                const cf32* x = job.in + (row * job.symbols + job.left[p]) * N;
                const cf32* y = job.in + (row * job.symbols + job.right[p]) * N;
                cf32* out = job.out + (row / job.antennas * job.pairs + p) * K * 3;
                floats sums[3] = {};
                for (const Run& run : runs) {
                    const floats conjugate = floats{ 1, -1, 1, -1, 1, -1, 1, -1 } * run.weight;
                    floats term = product(gather(x, run.tones), gather(y, run.tones) * conjugate);
                    for (floats& sum : sums) {
                        sum += term;
                        term *= run.omega;
                    }
                    if (&run == &runs.back() || (&run)[1].user != run.user) {
                        cf32* own = out + run.user * 3;
                        store(own, load(own, 3) + complex_sums(sums[0], sums[1], sums[2], floats{}), 3);
                        sums[0] = sums[1] = sums[2] = floats{};
                    }
                }
            }
        }
    });
}

void tone_covariance(const ToneCovariance& job)
{
    const index_t W = job.width, padded = W + kSamples, rows = job.antennas * job.used;
    constexpr int kChains = 2; // hide the latency; a row of zeros pads an odd number
    std::vector<cf32> tones((rows + kChains) * padded);
    dispatch([&] {
        for (index_t b = 0; b < job.frames; ++b) {
            for (index_t k = 0; k < job.users; ++k) {
                cf32* out = job.out + (k * job.frames + b) * (W * (W + 1) / 2);
                cf32 *const first = tones.data(), *to = first;
                for (index_t a = 0; a < job.antennas; ++a) {
                    const cf32* x = job.in + (b * job.antennas + a) * job.symbols * job.fft_len;
                    for (index_t s = 0; s < job.used; ++s, x += job.fft_len, to += padded)
                        for (index_t i = 0; i < W; ++i)
                            to[i] = x[job.bins[k * W + i]];
                }
                for (index_t i = 0; i < W; out += W - i, ++i) {
                    for (index_t j = i; j < W; j += kSamples) {
                        floats real[kChains] = {}, imag[kChains] = {};
                        for (const cf32* row = first; row < to;) {
                            for (int c = 0; c < kChains; ++c, row += padded) {
                                real[c] += load(row + j) * row[i].real();
                                imag[c] += load(row + j) * row[i].imag();
                            }
                        }
                        store(out + j - i, real[0] + real[1] - times_j(imag[0] + imag[1]), W - j);
                    }
                }
            }
        }
    });
}

} // namespace irsofdma
