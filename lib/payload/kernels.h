// The hot loops of the package `payload`. Arrays are C-contiguous; bindings.cc checks every shape and index first.
#pragma once

#include "support/simd.h"

namespace irsofdma {

constexpr index_t kMostBits = 8; // in one value

// out[n] = the index of the point nearest to in[n]; the first of them in a tie.
struct NearestPoints {
    const cf32 *in, *points;
    uint8_t* out;
    index_t count, num_points;
};
void nearest_points(const NearestPoints& job);

// out[p, b, n] = weights[p, n] (d0^2 - d1^2) / 2, where d0 and d1 are the distances from in[p, n] to the nearest
// points whose index has a 0 and a 1 as bit b. Bit 0 is the most significant.
struct SoftBits {
    const cf32 *in, *points;
    const float* weights;
    float* out;
    index_t packets, count, bits;
};
void soft_bits(const SoftBits& job);

// Viterbi's algorithm for the code of constraint length 7 with generators 133 and 171 (octal), from state 0 to
// state 0. Output g of step t was received as in[p, places[t, g]], positive for a 1, or not sent if that place is -1.
// out[p, t] is the likeliest input.
struct Viterbi {
    const float* in;
    const int64_t* places;
    uint8_t* out;
    index_t packets, count, steps;
};
void viterbi(const Viterbi& job);

} // namespace irsofdma
