// One slot in each vector lane, with real and imaginary parts apart.
#include "kernels.h"
#include <algorithm>
#include <vector>

namespace irsofdma {
namespace {

template <class Real, class Vector>
class Fitter
{
public:
    using Complex = std::complex<Real>;

    explicit Fitter(const ToneFit<Complex>& job) : job(job), L(job.taps), tones(job.width), taps(L) {}

    void run()
    {
        for (index_t row = 0; row < job.frames * job.users; ++row) {
            const index_t k = row % job.users, W = job.counts[k];
            for (index_t first = 0; first < job.slots; first += kSlots) {
                const index_t lanes = std::min(kSlots, job.slots - first);
                take(job.received + (row / job.users * job.slots + first) * job.fft_len, job.bins + k * job.width, W, lanes);
                multiply(job.solve + k * L * job.width, job.width, L, tones.data(), W, [&](index_t l, const Parts& sum) {
                    taps[l].re = sum.re;
                    taps[l].im = sum.im;
                    store_parts(job.out + (row * L + l) * job.slots + first, sum.re, sum.im, lanes);
                });
                Vector left{};
                multiply(job.model + k * job.width * L, L, job.measure ? W : 0, taps.data(), L, [&](index_t i, const Parts& sum) {
                    const Vector re = tones[i].re - sum.re, im = tones[i].im - sum.im;
                    left += re * re + im * im;
                });
                for (index_t lane = 0; lane < lanes; ++lane)
                    job.residual[row / job.users * job.slots + first + lane] += left[lane];
            }
        }
    }

private:
    static constexpr index_t kSlots = sizeof(Vector) / sizeof(Real);
    struct alignas(32) Parts {
        Vector re, im;
    };
    const ToneFit<Complex>& job;
    const index_t L;
    std::vector<Parts> tones, taps;

    // Lanes past the last slot repeat it.
    void take(const Complex* symbols, const int64_t* bins, index_t count, index_t lanes)
    {
        index_t slots[kSlots];
        for (index_t lane = 0; lane < kSlots; ++lane)
            slots[lane] = std::min(lane, lanes - 1) * job.fft_len;
        Parts* to = tones.data();
        for (index_t i = 0; i < count; ++i)
            gather_parts(symbols + bins[i], slots, to[i].re, to[i].im);
    }

    // Calls use(r, row r of the matrix times x). Several rows at once hide the latency.
    template <int Rows = 4, class Use>
    static void multiply(const Complex* matrix, index_t pitch, index_t rows, const Parts* x, index_t length, const Use& use, index_t r = 0)
    {
        for (; r + Rows <= rows; r += Rows) {
            Parts sums[Rows];
            for (Parts& sum : sums)
                sum.re = sum.im = Vector{};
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
};

template <class Real, class Vector>
void fit(const ToneFit<std::complex<Real>>& job)
{
    std::fill_n(job.residual, job.frames * job.slots, 0.0);
    Fitter<Real, Vector> fitter(job);
    dispatch([&] { fitter.run(); });
}

} // namespace

void fit_tones(const ToneFit<cf32>& job) { fit<float, floats>(job); }
void fit_tones(const ToneFit<cf64>& job) { fit<double, doubles>(job); }

} // namespace irsofdma
