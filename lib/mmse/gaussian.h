// Small Gaussian posteriors, one frame in each vector lane.
#pragma once

#include "support/lanes.h"
#include <algorithm>
#include <vector>

namespace irsofdma::mmse {

using Lanes = ComplexLanes<double>;
using Reals = Lanes::Vector;

// Up to four frames. Spare lanes repeat the last one.
struct Frames {
    index_t frame[kLanes];

    Frames(index_t first, index_t count)
    {
        for (index_t lane = 0; lane < kLanes; ++lane)
            frame[lane] = std::min(first + lane, count - 1);
    }
    template <class Real>
    Reals read(const Real* from, index_t stride) const
    {
        return Reals{ from[frame[0] * stride], from[frame[1] * stride], from[frame[2] * stride], from[frame[3] * stride] };
    }
    template <class Real>
    Lanes read(const std::complex<Real>* from, index_t stride) const
    {
        const Real* parts = reinterpret_cast<const Real*>(from);
        return { read(parts, 2 * stride), read(parts + 1, 2 * stride) };
    }
    void write(double* to, index_t stride, Reals values) const
    {
        for (index_t lane = 0; lane < kLanes; ++lane)
            to[frame[lane] * stride] = values[lane];
    }
    template <class Real>
    void write(std::complex<Real>* to, index_t stride, const Lanes& values) const
    {
        for (index_t lane = 0; lane < kLanes; ++lane)
            to[frame[lane] * stride] = { Real(values.re[lane]), Real(values.im[lane]) };
    }
};

inline Lanes broadcast(cf64 z) { return { Reals{} + z.real(), Reals{} + z.imag() }; }

// The sum of a[i] conj(b[i]).
inline Lanes dot(const Lanes* a, const Lanes* b, index_t count)
{
    Reals rr{}, ii{}, ir{}, ri{};
    for (index_t i = 0; i < count; ++i) {
        rr += a[i].re * b[i].re;
        ii += a[i].im * b[i].im;
        ir += a[i].im * b[i].re;
        ri += a[i].re * b[i].im;
    }
    return { rr + ii, ir - ri };
}

// Fill `matrix` with the lower triangle of the data's information, and `ridge.re` with 1 / the prior powers.
class Gaussian {
public:
    explicit Gaussian(index_t size) : ridge(size), n(size), entries(size * size), root(size * size), half(size) {}

    std::vector<Lanes> ridge;
    Lanes& matrix(index_t i, index_t j) { return entries[i * n + j]; }
    Reals variance(index_t i) const { return entries[i * n + i].re; }

    void set_information(const cf64* information, Reals weight)
    {
        for (index_t i = 0; i < n; ++i)
            for (index_t j = 0; j <= i; ++j)
                matrix(i, j).set(broadcast(information[i * n + j]) * weight);
    }

    // Cholesky's factor, whose diagonal is kept as its reciprocal.
    void factorise()
    {
        for (index_t j = 0; j < n; ++j) {
            const Lanes* row = &matrix(j, 0);
            const Reals left = row[j].re - dot(row, row, j).re;
            // Only rounding can make the data's part negative.
            Reals scale = (left < 0 ? Reals{} : left) + ridge[j].re;
            for (index_t lane = 0; lane < kLanes; ++lane)
                scale[lane] = std::sqrt(scale[lane]);
            scale = 1 / scale;
            matrix(j, j).re = scale;
            for (index_t i = j + 1; i < n; ++i)
                matrix(i, j).set((matrix(i, j) - dot(&matrix(i, 0), row, j)) * scale);
        }
    }

    // Multiplies x by the covariance. Comes after `factorise` and before `invert`.
    void solve(Lanes* x)
    {
        for (index_t i = 0; i < n; ++i) {
            x[i].set((x[i] - dot(&matrix(i, 0), half.data(), i)) * variance(i));
            half[i].set(x[i].conj());
        }
        for (index_t i = n - 1; i >= 0; --i) {
            const Lanes done = x[i] * variance(i);
            x[i].set(done);
            for (index_t j = 0; j < i; ++j)
                x[j].add_product(matrix(i, j).conj(), -done);
        }
    }

    // Replaces the factor by the whole covariance.
    void invert()
    {
        for (index_t j = 0; j < n; ++j) {
            Lanes* const column = &root[j * n]; // of the factor's inverse, conjugated
            column[j].set({ variance(j), Reals{} });
            for (index_t i = j + 1; i < n; ++i)
                column[i].set(dot(column + j, &matrix(i, j), i - j) * -variance(i));
        }
        for (index_t i = 0; i < n; ++i) {
            for (index_t j = 0; j <= i; ++j) {
                const Lanes entry = dot(&root[i * n + i], &root[j * n + i], n - i);
                matrix(j, i).set(entry.conj());
                matrix(i, j).set(entry);
            }
        }
    }

    // The trace of `form` times the covariance of the last `size` unknowns.
    Reals trace(const cf64* form, index_t size)
    {
        Reals re{}, im{};
        for (index_t i = 0; i < size; ++i) {
            for (index_t j = 0; j < size; ++j) {
                const Lanes& entry = matrix(n - size + i, n - size + j);
                re += entry.re * form[i * size + j].real();
                im += entry.im * form[i * size + j].imag();
            }
        }
        return re + im;
    }

private:
    index_t n;
    std::vector<Lanes> entries, root, half;
};

} // namespace irsofdma::mmse
