// The hot loops of the method "joint". Arrays are C-contiguous; bindings.cc checks every shape and index first.
#pragma once

#include "support/simd.h"

namespace irsofdma {

// Fits q_km = u_km g_m, with links u of one tap: a sequential pass, then at most `steps` variational
// Gauss-Newton steps. estimation/bayes/joint.py does the same in numpy, for links of any length.
//
// Of a channel's columns the first is the direct path. They fall into groups of `width`, which the pilots do
// not couple. Tap powers are packed as direct (users, taps), common (taps) and links (users).
struct CascadeFit {
    const cf64* information;  // (groups, users, width * taps, width * taps): the diagonal blocks of A^H A
    const cf64* band;         // (taps, taps)
    const double* tones;      // (users): how many each has
    const cf64* correlations; // (frames, users, taps, columns): A^H tones
    const double* weights;    // (frames, users): 1 / noise
    const int64_t* anchors;   // (frames): the user whose links are 1
    const double* prior;      // (frames, powers), for the pass
    const double* blend;      // (4, powers), for the steps, as in `blend_powers`
    cf64* channels; // (frames, users, taps, columns)
    cf64* g;        // (frames, columns - 1, taps)
    double* powers; // (frames, powers)
    // (frames, 4, users): the error in the taps and in the band, the factor that raises the noise, and the
    // energy of the tones that the channels explain
    double* errors;
    double* counts; // (frames, 2): unknowns that the data determined and, after a pass, left undecided
    index_t frames, users, taps, columns, width, steps;
    double settled; // a squared step below this share of the expected error is a frame's last

    index_t power_count() const { return users * taps + taps + users; }
};
void fit_cascade(const CascadeFit& job);

// Block b of the data has the covariance noise I + the sum over p of powers[p] seen[p, b], and the blocks are
// independent. Each of the `rounds` makes the powers likelier, and keeps them between `least` and `most`.
// estimation/bayes/soft_fit.py does the same in numpy, for one large block.
struct PowerLearning {
    const cf64* seen; // (parts, blocks, rows, rows), Hermitian
    const cf64* data; // (blocks, rows)
    double* powers;   // (parts), which start as the first guess
    cf64* inverse;    // (blocks, rows, rows), of the last covariance
    cf64* weights;    // (blocks, rows): the data times that inverse
    index_t parts, blocks, rows, rounds;
    double noise, least, most;
};
void learn_powers(const PowerLearning& job);

} // namespace irsofdma
