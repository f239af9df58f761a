// The hot loops of the package `channel`. Arrays are C-contiguous; bindings.cc checks every shape and index first.
#pragma once

#include "support/simd.h"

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
    index_t count;
    int64_t position; // a stream outlasts a 32-bit index within minutes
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
    int64_t first;
    index_t count, antennas, users, taps, columns, user_taps;

    index_t size() const { return antennas * taps * (columns + users) + user_taps * users * columns; }
};
void draw_channels(const Fading<cf32>& job);
void draw_channels(const Fading<cf64>& job);

} // namespace irsofdma
