// The hot loops of the method "mmse". Arrays are C-contiguous; bindings.cc checks every shape and index first.
// Each frame has a vector lane of its own, so its result does not depend on the frames beside it.
#pragma once

#include "support/simd.h"

namespace irsofdma {

// Column m of in[b, k] measures taps with the information weights[b, k] * column_weights[m] * information[k].
// In the first of the `rounds` their prior powers are powers[0, k] for column 0 and powers[1, k] for the others.
// Then they follow from the last round's moments by `blend`, which is (4, 2 * users * taps), as in `blend_powers`,
// until none changes by more than the factor `settled`.
// out: the posterior means, shaped as `in`, which is (frames, users, taps, columns).
// moments: (2, frames, users, taps), their mean squares with the variances added.
// errors: (2, frames, users), the sums over the columns of trace(covariance) and of trace(band covariance).
template <class Complex>
struct Shrink {
    const Complex* in;
    const cf64 *information, *band;
    const double *weights, *column_weights, *powers, *blend;
    Complex* out;
    double *moments, *errors;
    index_t frames, users, taps, columns, rounds;
    double settled;
};
template <class Complex>
void shrink_taps(const Shrink<Complex>& job);

// User k has the cells from bounds[k] to bounds[k + 1], and cell c receives
// tones[b, c] = rows[c] . (d_k + sum over m of reflections[c, m] u_km g_m).
struct Cascade {
    const cf64 *tones, *rows, *reflections;
    const int64_t* bounds;
    index_t frames, users, cells, taps, subsurfaces;
};

// Finds g from user 0, whose u is 1 and whose cells must make the sub-surfaces orthogonal. Then it finds each
// other user's u and d, with the error of g counted as noise.
// weights, links: (frames, users), 1 / noise and the prior power of u.
// direct: (frames, users, taps) and common: (frames, taps), the prior powers of d and g.
// out: (frames, users, taps, 1 + subsurfaces) channels. g: (frames, subsurfaces, taps).
// own_*: posterior mean squares, shaped as the priors. statistics: (kStatistics, frames, users).
struct SequentialPass : Cascade {
    // With f the share of a direction that the data leave unknown, determined sums 1 - f and undecided f (1 - f).
    enum { kMisfit, kRaised, kError, kBandError, kDetermined, kUndecided, kStatistics };
    const cf64* band;
    const double *weights, *direct, *common, *links;
    cf64 *out, *g;
    double *own_direct, *own_common, *own_links, *statistics;
};
void sequential_pass(const SequentialPass& job);

// out[b, k] = the energy that least squares for u_k and d_k leaves on user k's cells, given g.
struct LinkMisfit : Cascade {
    const cf64* g;
    double* out;
};
void link_misfit(const LinkMisfit& job);

} // namespace irsofdma
