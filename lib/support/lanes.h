// A complex number in each vector lane, with real and imaginary parts apart.
#pragma once

#include "simd.h"

namespace irsofdma {

template <class Real>
struct alignas(32) ComplexLanes {
    typedef Real Vector __attribute__((vector_size(32), aligned(16)));
    using Complex = std::complex<Real>;
    static constexpr index_t kLength = sizeof(Vector) / sizeof(Real);
    Vector re, im;

    template <class Part>
    void add_product(const ComplexLanes& a, Part b_re, Part b_im)
    {
        re = re + a.re * b_re - a.im * b_im;
        im = im + a.re * b_im + a.im * b_re;
    }
    void add_product(const ComplexLanes& a, const ComplexLanes& b) { add_product(a, b.re, b.im); }
    void add_product(const ComplexLanes& a, const Complex& b) { add_product(a, b.real(), b.imag()); }
    ComplexLanes conj() const { return { re, -im }; }
    Vector norm() const { return re * re + im * im; }
    ComplexLanes operator+(const ComplexLanes& other) const { return { re + other.re, im + other.im }; }
    ComplexLanes operator-(const ComplexLanes& other) const { return { re - other.re, im - other.im }; }
    ComplexLanes operator-() const { return { -re, -im }; }
    ComplexLanes operator*(Vector scale) const { return { re * scale, im * scale }; }
    ComplexLanes operator*(Complex z) const { return { re * z.real() - im * z.imag(), re * z.imag() + im * z.real() }; }
    // Field by field: GCC copies a whole struct in halves, and reading them back as one stalls.
    void set(const ComplexLanes& other)
    {
        re = other.re;
        im = other.im;
    }
};

} // namespace irsofdma
