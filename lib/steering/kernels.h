// The hot loops of the package `steering`. Arrays are C-contiguous; bindings.cc checks every shape and index first.
#pragma once

#include "support/simd.h"

namespace irsofdma {

// Raises x^H G x from each start, one entry of x at a time. The first entry stays; the others take one of
// the states, or any phase if there are none.
struct Ascent {
    const cf64* gram; // (frames, size, size)
    const cf64* states;
    cf64* x; // (frames, starts, size)
    index_t frames, starts, size, state_count;
};
void ascend(const Ascent& job);

} // namespace irsofdma
