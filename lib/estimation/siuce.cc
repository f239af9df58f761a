// One slot in each vector lane, with real and imaginary parts apart.
#include "kernels.h"
#include "support/fft.h"
#include "support/lanes.h"
#include <algorithm>
#include <vector>

namespace irsofdma {
namespace {

// Calls fit(user, tone, put) for each vector of slots, and adds what it returns to the residual.
// tone(i) gives the user's tone i, and put(l, tap) stores a tap.
template <class Real, class Fit>
inline void in_slots(const SlotFit<std::complex<Real>>& job, const Fit& fit)
{
    constexpr index_t kSlots = ComplexLanes<Real>::kLength;
    for (index_t b = 0; b < job.frames; ++b) {
        for (index_t first = 0; first < job.slots; first += kSlots) {
            const index_t lanes = std::min(kSlots, job.slots - first);
            index_t slots[kSlots];
            for (index_t lane = 0; lane < kSlots; ++lane) // lanes past the last slot repeat it
                slots[lane] = std::min(lane, lanes - 1) * job.fft_len;
            const std::complex<Real>* symbols = job.received + (b * job.slots + first) * job.fft_len;
            double residual[kSlots] = {};
            for (index_t k = 0; k < job.users; ++k) {
                const int64_t* bins = job.bins + k * job.width;
                std::complex<Real>* out = job.out + (b * job.users + k) * job.taps * job.slots + first;
                const auto left = fit(
                    k,
                    [&](index_t i) {
                        ComplexLanes<Real> tone;
                        gather_parts(symbols + bins[i], slots, tone.re, tone.im);
                        return tone;
                    },
                    [&](index_t l, const ComplexLanes<Real>& tap) { store_parts(out + l * job.slots, tap.re, tap.im, lanes); });
                if (job.by_user) {
                    double* own = job.residual + (b * job.users + k) * job.slots + first;
                    for (index_t lane = 0; lane < kSlots; ++lane) // a fixed count is unrolled
                        own[std::min(lane, lanes - 1)] = left[lane];
                } else {
                    for (index_t lane = 0; lane < kSlots; ++lane)
                        residual[lane] += left[lane];
                }
            }
            if (!job.by_user)
                std::copy_n(residual, lanes, job.residual + b * job.slots + first);
        }
    }
}

// Calls use(r, row r of the matrix times x). Several rows at once hide the latency.
template <int Rows = 4, class Real, class Use>
inline void multiply(const std::complex<Real>* matrix, index_t pitch, index_t rows, const ComplexLanes<Real>* x, index_t length,
                     const Use& use, index_t r = 0)
{
    for (; r + Rows <= rows; r += Rows) {
        ComplexLanes<Real> sums[Rows];
        for (ComplexLanes<Real>& sum : sums)
            sum.re = sum.im = decltype(sum.re){};
        for (index_t i = 0; i < length; ++i) {
            for (int c = 0; c < Rows; ++c) {
                const Real re = matrix[(r + c) * pitch + i].real(), im = matrix[(r + c) * pitch + i].imag();
                sums[c].re = sums[c].re + x[i].re * re - x[i].im * im;
                sums[c].im = sums[c].im + x[i].re * im + x[i].im * re;
            }
        }
        for (int c = 0; c < Rows; ++c)
            use(r + c, sums[c]);
    }
    if constexpr (Rows > 1)
        multiply<1>(matrix, pitch, rows, x, length, use, r);
}

template <class Real>
void fit(const ToneFit<std::complex<Real>>& job)
{
    const index_t L = job.taps;
    std::vector<ComplexLanes<Real>> room(job.width + L);
    ComplexLanes<Real>*const tones = room.data(), *const taps = tones + job.width;
    dispatch([&] {
        in_slots(job, [&](index_t k, const auto& tone, const auto& put) {
            const index_t W = job.counts[k];
            for (index_t i = 0; i < W; ++i)
                tones[i].set(tone(i));
            multiply(job.solve + k * L * job.width, job.width, L, tones, W, [&](index_t l, const ComplexLanes<Real>& sum) {
                taps[l].set(sum);
                put(l, sum);
            });
            typename ComplexLanes<Real>::Vector left{};
            multiply(job.model + k * job.width * L, L, job.measure ? W : 0, taps, L,
                     [&](index_t i, const ComplexLanes<Real>& sum) { left += (tones[i] - sum).norm(); });
            return left;
        });
    });
}

template <class Real>
void fit(const CombFit<std::complex<Real>>& job)
{
    const index_t W = job.width, L = job.taps;
    std::vector<ComplexLanes<Real>> room(W);
    ComplexLanes<Real>* const z = room.data();
    dispatch([&] {
        in_slots(job, [&](index_t k, const auto& tone, const auto& put) {
            butterflies(z, W, W, job.roots, [&](index_t i) { return tone(i) * job.unwind[k * W + i]; });
            for (index_t l = 0; l < L; ++l)
                put(l, z[l] * job.shift[k * L + l]);
            typename ComplexLanes<Real>::Vector left{};
            for (index_t i = L; i < W && job.measure; ++i)
                left += z[i].norm();
            return left;
        });
    });
}

// Here the lanes hold rows.
template <class Real>
void transform(const Butterflies<std::complex<Real>>& job)
{
    constexpr index_t kRows = ComplexLanes<Real>::kLength;
    const Real scale = Real(job.scale);
    std::vector<ComplexLanes<Real>> room(job.size);
    ComplexLanes<Real>* const z = room.data();
    dispatch([&] {
        for (index_t first = 0; first < job.rows; first += kRows) {
            index_t from[kRows], to[kRows];
            for (index_t lane = 0; lane < kRows; ++lane) { // lanes past the last row repeat it
                from[lane] = std::min(first + lane, job.rows - 1) * job.size;
                to[lane] = std::min(first + lane, job.rows - 1) * job.columns;
            }
            butterflies(z, job.size, job.size, job.roots, [&](index_t i) {
                ComplexLanes<Real> value;
                gather_parts(job.in + job.order[i], from, value.re, value.im);
                return value;
            });
            std::complex<Real>* const out = job.out;
            for (index_t i = 0; i < job.columns; ++i) {
                std::complex<Real> values[kRows];
                store_parts(values, z[i].re * scale, z[i].im * scale, kRows);
                for (index_t lane = 0; lane < kRows; ++lane)
                    std::memcpy(static_cast<void*>(out + to[lane] + i), values + lane, sizeof values[0]);
            }
        }
    });
}

} // namespace

void fit_slots(const ToneFit<cf32>& job) { fit(job); }
void fit_slots(const ToneFit<cf64>& job) { fit(job); }
void fit_slots(const CombFit<cf32>& job) { fit(job); }
void fit_slots(const CombFit<cf64>& job) { fit(job); }
void transform_rows(const Butterflies<cf32>& job) { transform(job); }
void transform_rows(const Butterflies<cf64>& job) { transform(job); }

} // namespace irsofdma
