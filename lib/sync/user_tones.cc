// Work on each user's own tones.
#include "kernels.h"
#include <algorithm>
#include <vector>

namespace irsofdma {

void rotate_users(const UserRotation& job)
{
    const index_t N = job.fft_len, K = job.users;
    constexpr index_t kTones = 2 * kSamples;
    const index_t padded = N + kTones;
    std::vector<float> omega(padded);
    std::copy_n(job.omega, N, omega.begin());
    std::vector<cf32> phasors(padded), lines(K + 1); // each user's delay and phase; entry 0 is for owner -1
    std::vector<index_t> entries(job.rows * padded);
    for (index_t s = 0; s < job.rows; ++s)
        for (index_t n = 0; n < N; ++n)
            entries[s * padded + n] = job.owner[s * N + n] + 1;
    dispatch([&] {
        for (index_t b = 0; b < job.frames; ++b) {
            for (index_t s = 0; s < job.rows; ++s) {
                for (index_t k = 0, at = (b * job.rows + s) * K; k < K; ++k, ++at)
                    lines[k + 1] = { job.delay[at], job.phase[at] };
                for (index_t n = 0; n < N; n += kTones) {
                    floats delay, phase, im, re;
                    gather_parts(lines.data(), &entries[s * padded + n], delay, phase);
                    sine_cosine(delay * load(&omega[n]) - phase, im, re);
                    store_parts(&phasors[n], re, im);
                }
                for (index_t row = b * job.antennas; row < (b + 1) * job.antennas; ++row) {
                    const cf32* in = job.in + (row * job.symbols + s) * N;
                    cf32* out = job.out + (row * job.rows + s) * N;
                    const cf32* turns = phasors.data();
                    if (b + 1 < job.frames) {
                        prefetch(in + job.antennas * job.symbols * N, N);
                        prefetch(out + job.antennas * job.rows * N, N);
                    }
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
            const bool adds = row % job.antennas;
            for (index_t p = 0; p < job.pairs; ++p) {
                const cf32* x = job.in + (row * job.symbols + job.left[p]) * N;
                const cf32* y = job.in + (row * job.symbols + job.right[p]) * N;
                if (row + 1 < job.frames * job.antennas)
                    prefetch(x + job.symbols * N, N);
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
                        const floats totals = complex_sums(sums[0], sums[1], sums[2], floats{});
                        store(own, adds ? load(own, 3) + totals : totals, 3);
                        sums[0] = sums[1] = sums[2] = floats{};
                    }
                }
            }
        }
    });
}

void sum_covariance(const CovarianceSums& job)
{
    const index_t W = job.width, padded = W + kSamples, rows = job.antennas * job.used;
    constexpr int kChains = 4; // rows of the covariance that share each load
    std::vector<cf32> tones(rows * padded), covariance((W + kChains) * padded);
    std::fill_n(job.out, job.users * job.frames * job.sums, cf64{});
    dispatch([&] {
        for (index_t b = 0; b < job.frames; ++b) {
            for (index_t k = 0; k < job.users; ++k) {
                cf32 *const first = tones.data(), *to = first;
                for (index_t a = 0; a < job.antennas; ++a) {
                    const cf32* x = job.in + (b * job.antennas + a) * job.symbols * job.fft_len;
                    for (index_t s = 0; s < job.used; ++s, x += job.fft_len, to += padded) {
                        if (s % job.users == k && b + 1 < job.frames)
                            prefetch(x + job.antennas * job.symbols * job.fft_len, job.fft_len);
                        for (index_t i = 0; i < W; ++i)
                            to[i] = x[job.bins[k * W + i]];
                    }
                }
                for (index_t i = 0; i < W; i += kChains) {
                    for (index_t j = i; j < W; j += kSamples) {
                        floats real[kChains] = {}, imag[kChains] = {};
                        for (const cf32* row = first; row < to; row += padded) {
                            const floats later = load(row + j);
                            for (int c = 0; c < kChains; ++c) {
                                real[c] += later * row[i + c].real();
                                imag[c] += later * row[i + c].imag();
                            }
                        }
                        for (int c = 0; c < kChains; ++c)
                            store(&covariance[(i + c) * padded + j], real[c] - times_j(imag[c]));
                    }
                }
                cf64* out = job.out + (k * job.frames + b) * job.sums;
                for (index_t t = k * job.terms; t < (k + 1) * job.terms; ++t) {
                    const cf64 entry = covariance[job.pairs[2 * t] * padded + job.pairs[2 * t + 1]];
                    out[job.slots[t]] += product(entry, job.weights[t]);
                }
            }
        }
    });
}

} // namespace irsofdma
