// The prior tap powers, given a frame's own. estimation/bayes/tap_powers.py makes the terms.
#pragma once

#include "lanes.h"

namespace irsofdma {

// With a, b, c and f `stride` apart in `terms`: prior = max(a + b own + c (own summed over the rows), f).
// `own` and `prior` are (rows, taps), in the real parts.
inline void blend_powers(const double* terms,
                         index_t stride,
                         const ComplexLanes<double>* own,
                         index_t rows,
                         index_t taps,
                         ComplexLanes<double>* prior)
{
    using Reals = ComplexLanes<double>::Vector;
    for (index_t i = 0; i < taps; ++i) {
        Reals sum{};
        for (index_t at = i; at < rows * taps; at += taps)
            sum += own[at].re;
        for (index_t at = i; at < rows * taps; at += taps) {
            const Reals power = terms[at] + terms[stride + at] * own[at].re + terms[2 * stride + at] * sum;
            const Reals floor = Reals{} + terms[3 * stride + at];
            prior[at].re = power > floor ? power : floor;
        }
    }
}

} // namespace irsofdma
