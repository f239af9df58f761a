// Small complex matrices, with another frame's problem in each vector lane.
#pragma once

#include "support/lanes.h"
#include <algorithm>
#include <vector>

namespace irsofdma::solvers {

using Z = ComplexLanes<double>;
using Real = Z::Vector;

inline Z times(const Z& a, const Z& b)
{
    Z product{};
    product.add_product(a, b);
    return product;
}

// Moves the values of up to four frames between arrays and lanes. Spare lanes repeat the last frame.
struct Frames {
    index_t frame[kLanes];

    Frames(index_t first, index_t count)
    {
        for (index_t lane = 0; lane < kLanes; ++lane)
            frame[lane] = std::min(first + lane, count - 1);
    }
    template <class Number>
    Real read(const Number* from, index_t stride) const
    {
        return Real{ from[frame[0] * stride], from[frame[1] * stride], from[frame[2] * stride], from[frame[3] * stride] };
    }
    template <class Number>
    Z read(const std::complex<Number>* from, index_t stride) const
    {
        const Number* parts = reinterpret_cast<const Number*>(from);
        return { read(parts, 2 * stride), read(parts + 1, 2 * stride) };
    }
    void write(double* to, index_t stride, Real values) const
    {
        for (index_t lane = 0; lane < kLanes; ++lane)
            to[frame[lane] * stride] = values[lane];
    }
    template <class Number>
    void write(std::complex<Number>* to, index_t stride, const Z& values) const
    {
        for (index_t lane = 0; lane < kLanes; ++lane)
            to[frame[lane] * stride] = { Number(values.re[lane]), Number(values.im[lane]) };
    }
};

class Matrix {
public:
    // An odd distance between rows keeps a column from falling into one set of the cache.
    Matrix(index_t rows, index_t columns) : rows(rows), columns(columns), stride_(columns | 1), values_(rows * stride_) {}

    const index_t rows, columns;
    Z& operator()(index_t i, index_t j = 0) { return values_[i * stride_ + j]; }
    const Z& operator()(index_t i, index_t j = 0) const { return values_[i * stride_ + j]; }
    void add(index_t i, index_t j, const Z& value) { (*this)(i, j).set((*this)(i, j) + value); }
    void clear()
    {
        for (Z& value : values_)
            value.set(Z{});
    }

private:
    const index_t stride_;
    std::vector<Z> values_;
};

// The conjugate transpose, without a copy.
struct Adjoint {
    const Matrix& of;
    const index_t columns = of.rows;
    Z operator()(index_t i, index_t j) const { return of(j, i).conj(); }
};

enum class Part { all, lower };

// out += sign a b, two rows and two columns at a time.
template <class A, class B>
void add_product(Matrix& out, double sign, const A& a, const B& b, Part part = Part::all)
{
    for (index_t i = 0; i < out.rows; i += 2) {
        const index_t below = std::min(i + 1, out.rows - 1), end = part == Part::lower ? below + 1 : out.columns;
        for (index_t j = 0; j < end; j += 2) {
            const index_t right = std::min(j + 1, end - 1);
            Z s00{}, s01{}, s10{}, s11{};
            for (index_t t = 0; t < a.columns; ++t) {
                s00.add_product(a(i, t), b(t, j));
                s01.add_product(a(i, t), b(t, right));
                s10.add_product(a(below, t), b(t, j));
                s11.add_product(a(below, t), b(t, right));
            }
            const Real factor = Real{} + sign;
            out.add(i, j, s00 * factor);
            if (right > j)
                out.add(i, right, s01 * factor);
            if (below > i)
                out.add(below, j, s10 * factor);
            if (below > i && right > j)
                out.add(below, right, s11 * factor);
        }
    }
}

// The sum of a[t] conj(b[t]).
inline Z dot(const Z* a, const Z* b, index_t count)
{
    Real rr{}, ii{}, ir{}, ri{};
    for (index_t t = 0; t < count; ++t) {
        rr += a[t].re * b[t].re;
        ii += a[t].im * b[t].im;
        ir += a[t].im * b[t].re;
        ri += a[t].re * b[t].im;
    }
    return { rr + ii, ir - ri };
}

// Inverts a positive definite matrix in place, by Cholesky's factor C. Only the lower triangle is read.
inline void invert(Matrix& m)
{
    const index_t n = m.rows;
    for (index_t j = 0; j < n; ++j) { // C below the diagonal, and the reciprocal of its diagonal on it
        const Real left = m(j, j).re - dot(&m(j), &m(j), j).re, least = 1e-15 * m(j, j).re;
        Real root = left > least ? left : least; // rounding must not make a pivot negative
        for (index_t lane = 0; lane < kLanes; ++lane)
            root[lane] = std::sqrt(std::abs(root[lane]));
        m(j, j).set({ 1 / root, Real{} });
        for (index_t i = j + 1; i < n; ++i)
            m(i, j).set((m(i, j) - dot(&m(i), &m(j), j)) * m(j, j).re);
    }
    for (index_t j = 0; j < n; ++j) // U, the inverse of C^H, on and above the diagonal
        for (index_t i = j + 1; i < n; ++i)
            m(j, i).set(dot(&m(j, j), &m(i, j), i - j) * -m(i, i).re);
    for (index_t i = 0; i < n; ++i) // U U^H, on and below the diagonal
        for (index_t j = 0; j <= i; ++j)
            m(i, j).set(dot(&m(i, i), &m(j, i), n - i));
    for (index_t i = 0; i < n; ++i)
        for (index_t j = 0; j < i; ++j)
            m(j, i).set(m(i, j).conj());
}

// The real part of the trace of `form` times m.
inline Real trace(const cf64* form, const Matrix& m)
{
    Real sum{};
    for (index_t i = 0; i < m.rows; ++i)
        for (index_t j = 0; j < m.rows; ++j)
            sum += m(i, j).re * form[j * m.rows + i].real() - m(i, j).im * form[j * m.rows + i].imag();
    return sum;
}

} // namespace irsofdma::solvers
