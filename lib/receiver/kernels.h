// The hot loops of the package `receiver`. Arrays are C-contiguous; bindings.cc checks every shape and index first.
#pragma once

#include "support/simd.h"

namespace irsofdma {

// out[b, s, g] = sum over a, and n with group[s, n] = g, of |in[b, a, s, n]|^2.
struct ToneEnergies {
    const cf32* in;
    const int64_t* group;
    float* out;
    index_t frames, antennas, symbols, fft_len, groups;
};
void sum_energies(const ToneEnergies& job);

} // namespace irsofdma
