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
    // (4, powers), for the steps: max(row 0 + row 1 * own power + row 2 * its sum over the users, row 3)
    const double* blend;
    cf64* channels; // (frames, users, taps, columns)
    cf64* g;        // (frames, columns - 1, taps)
    double* powers; // (frames, powers)
    double* errors; // (frames, 3, users): in the taps, in the band, and the factor that raises the noise
    double* counts; // (frames, 2): unknowns that the data determined and, after a pass, left undecided
    index_t frames, users, taps, columns, width, steps;
    double settled; // a squared step below this share of the expected error is a frame's last

    index_t power_count() const { return users * taps + taps + users; }
};
void fit_cascade(const CascadeFit& job);

} // namespace irsofdma
