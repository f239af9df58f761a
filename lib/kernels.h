// The hot loops. Arrays are C-contiguous; the bindings check every shape and index first.
#pragma once

#include "support/simd.h"
#include <cstdint>

namespace irsofdma {

// out[a, n] = sum over k, l of (channels[c, a, k, l, :] . [1, theta[t]]) inputs[k][n - l],
// for bounds[s] <= n < bounds[s + 1], c = which[s] and t = rows[s].
struct Convolution {
    const cf32* const* inputs; // a row of `samples` for each user
    const cf32* history;  // (users, taps - 1): what came before each row
    const cf32* channels; // (any, antennas, users, taps, subsurfaces + 1)
    const cf32* theta;    // (any, subsurfaces)
    const int64_t* bounds;
    const int64_t *which, *rows;
    cf32* out; // (antennas, samples)
    index_t users, samples, taps, antennas, subsurfaces, segments;
};
void convolve(const Convolution& job);

// samples[n] += circular Gaussian noise that depends only on `key` and on position + n.
struct Noise {
    cf32* samples;
    index_t count, position;
    uint64_t key;
    float variance;
};
void add_noise(const Noise& job);

// Realisations `first` and on. Each takes the next size() numbers of the noise with this key, times `scales`: the
// IRS-AP links (antennas, taps, columns), the direct ones (antennas, users, taps), and the user-IRS links
// (user_taps, users, columns), whose first tap keeps only its number's phase. Column 0 of `out` is the direct
// link, and the others are the user-IRS links convolved with the IRS-AP links.
template <class Complex>
struct Fading {
    const double* scales;
    Complex* out; // (count, antennas, users, taps, columns)
    uint64_t key;
    index_t first, count, antennas, users, taps, columns, user_taps;

    index_t size() const { return antennas * taps * (columns + users) + user_taps * users * columns; }
};
void draw_channels(const Fading<cf32>& job);
void draw_channels(const Fading<cf64>& job);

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
// its antenna's mean: out[b] is the sum of y conj(x) over the root of the product of their energies.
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

// out[b, s, g] = sum over a, and n with group[s, n] = g, of |in[b, a, s, n]|^2.
struct ToneEnergies {
    const cf32* in;
    const int64_t* group;
    float* out;
    index_t frames, antennas, symbols, fft_len, groups;
};
void sum_energies(const ToneEnergies& job);

// out[k, b] holds, row by row for i <= j, the sum over a and the first `used` symbols s of
// conj(in[b, a, s, bins[k, i]]) in[b, a, s, bins[k, j]].
struct ToneCovariance {
    const cf32* in;
    const int64_t* bins;
    cf32* out;
    index_t frames, antennas, symbols, fft_len, users, width, used;
};
void tone_covariance(const ToneCovariance& job);

// Raises x^H G x from each start, one entry of x at a time. The first entry stays; the others take one of
// the states, or any phase if there are none.
struct Ascent {
    const cf64* gram; // (frames, size, size)
    const cf64* states;
    cf64* x; // (frames, starts, size)
    index_t frames, starts, size, state_count;
};
void ascend(const Ascent& job);

// out[b, k, :, s] are the taps that best explain user k's tones y in slot s. If `measure`, residual[b, s] is
// the energy that they leave, summed over the users.
template <class Complex>
struct SlotFit {
    const Complex* received; // (frames, slots, fft_len)
    const int64_t* bins;     // (users, width)
    Complex* out;
    double* residual;
    index_t frames, slots, fft_len, users, width, taps;
    bool measure;
};

// For any tones, the first counts[k] of `bins`: the taps are solve[k] y, and explain model[k] solve[k] y.
template <class Complex>
struct ToneFit : SlotFit<Complex> {
    const int64_t* counts;
    const Complex* solve; // (users, taps, width)
    const Complex* model; // (users, width, taps)
};
void fit_slots(const ToneFit<cf32>& job);
void fit_slots(const ToneFit<cf64>& job);

// For combs whose width is a power of two, with `bins` in bit-reversed order. With z the unscaled inverse DFT
// of unwind[k] y, the taps are shift[k] times the first entries of z, and the other entries are left.
template <class Complex>
struct CombFit : SlotFit<Complex> {
    const Complex* unwind; // (users, width)
    const Complex* shift;  // (users, taps)
    const Complex* roots;  // (width / 2): exp(2 pi j i / width)
};
void fit_slots(const CombFit<cf32>& job);
void fit_slots(const CombFit<cf64>& job);

// Takes each row, in the given order, through radix-2 butterflies, and keeps the first `columns` results times
// `scale`. Bit-reversed order and the roots of unity make a DFT; natural order and ones, Sylvester's matrix.
template <class Complex>
struct Butterflies {
    const Complex* in;    // (rows, size); size is a power of two
    const int64_t* order; // (size)
    const Complex* roots; // (size / 2)
    Complex* out;         // (rows, columns)
    index_t rows, size, columns;
    double scale;
};
void transform_rows(const Butterflies<cf32>& job);
void transform_rows(const Butterflies<cf64>& job);

// Least squares for SeUCE's non-reference users, given the reference user's cascaded channel.
// Many frames are shared among a few threads.
template <class Complex>
struct SeuceSolve {
    const Complex* received;  // (frames, slots * fft_len)
    const Complex* reference; // (frames, taps, subsurfaces + 1)
    const int64_t* cells;     // (rows): slot * fft_len + tone
    const int64_t* bounds;    // (users + 1): each user's rows
    const cf64* pilots;       // (rows)
    const cf64* dft;          // (fft_len, taps)
    const cf64* reflections;  // (slots, subsurfaces)
    const double* row_error;  // (rows): variance of a row's reference response, per unit column error
    const double* column_error; // (subsurfaces)
    double tap_error;           // reference error that passes straight to a user, per unit column error
    Complex* channels;          // (frames, users + 1, taps, subsurfaces + 1); user 0 is the reference
    double* statistics; // (frames, users, 3): error per unit noise, residual, its degrees of freedom
    index_t frames, slots, fft_len, taps, subsurfaces, users;
    bool with_error;
};
void solve_seuce(const SeuceSolve<cf32>& job);
void solve_seuce(const SeuceSolve<cf64>& job);

} // namespace irsofdma
