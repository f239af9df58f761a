// Products and inverses of small row-major matrices, with another problem in each vector lane.
#pragma once

#include "support/lanes.h"
#include <algorithm>

namespace irsofdma::matrices {

using Z = ComplexLanes<double>;
using Real = Z::Vector;

// sum += a conj(b)
inline void add_inner(Z& sum, const Z& a, const Z& b)
{
    sum.re = sum.re + a.re * b.re + a.im * b.im;
    sum.im = sum.im + a.im * b.re - a.re * b.im;
}

inline void clear(Z* values, index_t count)
{
    for (index_t i = 0; i < count; ++i)
        values[i].set(Z{});
}

// A triangular matrix must hold its zeros, since four rows are taken at a time.
enum class Shape { full, lower, upper };

// Calls take(j, the sum over t < length of a[t] conj(b[j][t])) for each row j < count of b.
template <Shape shape = Shape::full, class Take>
inline void with_rows(const Z* a, index_t length, const Z* b, index_t stride, index_t count, const Take& take)
{
    index_t j = 0;
    for (; j + 4 <= count; j += 4) {
        Z s0{}, s1{}, s2{}, s3{};
        const Z* row = b + j * stride;
        const index_t end = shape == Shape::lower ? std::min(length, j + 4) : length;
        for (index_t t = shape == Shape::upper ? j : 0; t < end; ++t) {
            add_inner(s0, a[t], row[t]);
            add_inner(s1, a[t], row[stride + t]);
            add_inner(s2, a[t], row[2 * stride + t]);
            add_inner(s3, a[t], row[3 * stride + t]);
        }
        take(j, s0);
        take(j + 1, s1);
        take(j + 2, s2);
        take(j + 3, s3);
    }
    for (; j < count; ++j) {
        Z sum{};
        const index_t end = shape == Shape::lower ? std::min(length, j + 1) : length;
        for (index_t t = shape == Shape::upper ? j : 0; t < end; ++t)
            add_inner(sum, a[t], b[j * stride + t]);
        take(j, sum);
    }
}

// Inverts a positive definite matrix, of which only the lower triangle is read.
// Leaves in its place the lower triangular T with inverse = T^H T, and T^H in `upper`.
inline void invert(Z* matrix, index_t size, Z* upper, Z* inverse)
{
    clear(upper, size * size);
    for (index_t j = 0; j < size; ++j) { // Cholesky's factor, a column at a time
        Z* row = matrix + j * size;
        const Real least = 1e-15 * row[j].re; // rounding must not make a pivot negative
        with_rows(row, j, row, size, size - j, [&](index_t i, const Z& sum) {
            row[i * size + j].set(row[i * size + j] - sum.conj());
        });
        Real root = row[j].re > least ? row[j].re : least;
        for (index_t lane = 0; lane < kLanes; ++lane)
            root[lane] = std::sqrt(std::abs(root[lane]));
        const Real scale = 1 / root;
        for (index_t i = 1; i < size - j; ++i)
            row[i * size + j].set(row[i * size + j] * scale);
        upper[j * size + j].re = scale;
        with_rows<Shape::upper>(row, j, upper, size, j, [&](index_t c, const Z& sum) {
            upper[c * size + j].set(sum.conj() * -scale);
        });
    }
    for (index_t i = 0; i < size; ++i) {
        for (index_t j = 0; j < size; ++j)
            matrix[i * size + j].set(upper[j * size + i].conj());
        with_rows(upper + i * size + i, size - i, upper + i, size, i + 1, [&](index_t j, const Z& sum) {
            inverse[j * size + i].set(sum.conj());
            inverse[i * size + j].set(sum);
        });
    }
}

} // namespace irsofdma::matrices
