// The hot loops of the package `estimation`. Arrays are C-contiguous; bindings.cc checks every shape and index first.
#pragma once

#include "support/simd.h"

namespace irsofdma {

// out[b, k, :, s] are the taps that best explain user k's tones y in slot s. If `measure`, residual[b, s] is
// the energy that they leave, summed over the users; or with `by_user`, residual[b, k, s] is each user's.
template <class Complex>
struct SlotFit {
    const Complex* received; // (frames, slots, fft_len)
    const int64_t* bins;     // (users, width)
    Complex* out;
    double* residual;
    index_t frames, slots, fft_len, users, width, taps;
    bool measure, by_user;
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
    // (taps, taps), upper triangular: the energy of band * taps is that of the response on the used carriers.
    const cf64* band;  // or null
    double band_error; // as tap_error, for the response
    // (frames, users, 3): error per unit noise, residual, its degrees of freedom. With a band there are 5:
    // then the response's error per unit noise, and per unit of a disturbance on this user's tones alone.
    double* statistics;
    index_t frames, slots, fft_len, taps, subsurfaces, users;
    bool with_error;
};
void solve_seuce(const SeuceSolve<cf32>& job);
void solve_seuce(const SeuceSolve<cf64>& job);

// out[b, k, d] sums matched[b, k, n, i] conj(matched[b, k, m, i]) over i and the pairs (n, m) from
// bounds[k * distances + d]. It is doubled for d > 0, where the pairs (m, n) count too.
struct CarrierCorrelation {
    const cf32* matched;           // (frames, users, width, templates)
    const int64_t *pairs, *bounds; // pairs: (any, 2), the higher carrier first
    cf64* out;
    index_t frames, users, width, templates, distances;
};
void correlate_carriers(const CarrierCorrelation& job);

// For each row, the t that maximises E(t) - pull (t - centre)^2, and E(t): the real part of the sum over d of
// sums[d] exp(j omega_d t). omega_d is `spacing` times the sum of the steps up to d.
struct DelayPeaks {
    const cf64* sums; // (rows, distances)
    const int64_t* steps;
    const double *pull, *centre;
    const double* grid;    // (points): evenly spaced values of t - centre, from which the search starts
    const double* on_grid; // (distances, 2, points): the cosine and sine of omega_d times those
    double *delays, *heights;
    index_t rows, distances, points;
    double spacing;
};
void find_delay_peaks(const DelayPeaks& job);

} // namespace irsofdma
