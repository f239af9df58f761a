// The hot loops. Arrays are C-contiguous; binding.cc checks every shape and index first.
#pragma once

#include "simd.h"
#include <cstdint>

namespace irsofdma {

// out[a, n] = sum over k, l of (channels[c, a, k, l, :] . [1, theta[s]]) inputs[k, n + L - 1 - l],
// for bounds[s] <= n < bounds[s + 1] and c = which[s].
struct Convolution {
    const cf32* inputs;   // (users, samples + taps - 1)
    const cf32* channels; // (any, antennas, users, taps, subsurfaces + 1)
    const cf32* theta;    // (segments, subsurfaces)
    const int64_t* bounds;
    const int64_t* which;
    cf32* out; // (antennas, samples)
    index_t users, samples, taps, antennas, subsurfaces, segments;
};
void convolve(const Convolution& job);

// Least squares for SeUCE's non-reference users, given the reference user's cascaded channel.
template <class Complex>
struct SeuceSolve {
    const Complex* received;  // (frames, slots * fft_len)
    const Complex* reference; // (frames, taps, subsurfaces + 1)
    const int64_t* cells;     // (rows): slot * fft_len + tone
    const int64_t* bounds;    // (users + 1): each user's rows
    const cf64* responses;    // (rows, taps): pilot times DFT row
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
