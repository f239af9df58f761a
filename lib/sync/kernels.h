// The hot loops of the package `sync`. Arrays are C-contiguous; bindings.cc checks every shape and index first.
#pragma once

#include "support/simd.h"

namespace irsofdma {

// How well a preamble of repeated, sign-coded symbols and a quiet gap fits at each stride from `first`.
struct PreambleSearch {
    const cf32* samples;    // (antennas, length)
    const float* signs;     // (pairs): the product of neighbouring symbols' signs
    const int64_t* offsets; // (pairs + 2), in strides: each symbol, then the gap
    float* score;           // (positions): 0 where nothing fits
    cf32* correlation;      // (positions): over the preamble's energy
    index_t antennas, length, first, lag, stride, window, pairs, positions;
    float threshold;
};
void search_preamble(const PreambleSearch& job);

// For the stretches x of `count` samples from starts[b] + offsets[i], and y from `lag` samples later, each less
// its antenna's mean: out[b, 0] is the sum of y conj(x) over the root of the product of their energies, and
// out[b, 1] their mean power.
struct PrefixMatch {
    const cf32* samples;
    const int64_t *starts, *offsets;
    cf32* out;
    index_t antennas, length, frames, stretches, count, lag;
};
void match_prefixes(const PrefixMatch& job);

// out[b, a, s] is the unitary DFT over n of (x[offsets[s] + n] - dc) exp(-j rate[b] (offsets[s] + n)).
// x is antenna a from starts[b], and dc its mean over `quiet_count` samples from `quiet_from`.
struct SpectrumCut {
    const cf32* samples;
    const int64_t* starts;
    const int64_t* offsets;
    const double* rate;
    cf32* out;
    index_t antennas, length, frames, symbols, fft_len, quiet_from, quiet_count;
};
void cut_spectra(const SpectrumCut& job);

// out = in - DFT(2 pi j (n - (N - 1) / 2) / N IDFT(offsets in)): to first order, it undoes what tones that
// are `offsets` subcarriers off put on their neighbours.
struct LeakageCancel {
    const cf32* in;      // (frames, antennas, symbols, fft_len)
    const cf32* offsets; // (frames, rows, fft_len), real; one row for all symbols, or one for each
    cf32* out;           // may be `in`
    index_t frames, antennas, symbols, fft_len, rows;
};
void cancel_leakage(const LeakageCancel& job);

// clipped[b] = how many of the `count` samples from starts[b], over all antennas, lie on a converter's rail.
struct ClipCount {
    const cf32* samples;
    const int64_t* starts;
    int64_t* clipped;
    index_t antennas, length, frames, count;
};
void count_clipped(const ClipCount& job);

// out[b, a, s, n] = in[b, a, s, n] exp(-j (phase[b, s, k] - delay[b, s, k] omega[n])), k = owner[s, n];
// a tone with owner -1 is copied. Only the first `rows` symbols are taken.
struct UserRotation {
    const cf32* in;
    const int64_t* owner;
    const float* omega;
    const float* phase;
    const float* delay;
    cf32* out;
    index_t frames, antennas, symbols, fft_len, users, rows;
};
void rotate_users(const UserRotation& job);

// out[b, p, k, i] = sum over a, and n with owner[n] = k, of
// in[b, a, left[p], n] conj(in[b, a, right[p], n]) omega[n]^i, for i = 0, 1, 2.
struct UserProducts {
    const cf32* in;
    const int64_t *left, *right, *owner;
    const float* omega;
    cf32* out;
    index_t frames, antennas, symbols, fft_len, users, pairs;
};
void sum_products(const UserProducts& job);

// The covariance c[i, j] of frame b and user k sums conj(in[b, a, s, bins[k, i]]) in[b, a, s, bins[k, j]] over a
// and the first `used` symbols s. Term t adds weights[k, t] c[i, j] to out[k, b, slots[k, t]], where i <= j are
// pairs[k, t]. The terms are added in double precision.
struct CovarianceSums {
    const cf32* in;
    const int64_t *bins, *pairs, *slots;
    const cf64* weights;
    cf64* out;
    index_t frames, antennas, symbols, fft_len, users, width, used, terms, sums;
};
void sum_covariance(const CovarianceSums& job);

} // namespace irsofdma
