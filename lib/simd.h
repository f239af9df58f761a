// Portable vectors, and the choice of instruction set at run time.
#pragma once

#include <cmath>
#include <complex>
#include <cstddef>
#include <cstdlib>
#include <cstring>

namespace irsofdma {

using cf32 = std::complex<float>;
using cf64 = std::complex<double>;
using index_t = std::ptrdiff_t;

// The explicit alignment keeps the layout the same with and without AVX.
typedef float floats __attribute__((vector_size(32), aligned(16)));
typedef double doubles __attribute__((vector_size(32), aligned(16)));

constexpr index_t kSamples = 4; // interleaved complex samples in one `floats`
constexpr index_t kLanes = 4;   // doubles in one `doubles`

inline floats load(const cf32* from)
{
    floats v;
    std::memcpy(&v, static_cast<const void*>(from), sizeof v);
    return v;
}

// The first `count` samples, then zeros.
inline floats load(const cf32* from, index_t count)
{
    if (count >= kSamples)
        return load(from);
    floats v{};
    std::memcpy(&v, static_cast<const void*>(from), count * sizeof(cf32));
    return v;
}

inline void store(cf32* to, floats v, index_t count = kSamples)
{
    if (count >= kSamples)
        std::memcpy(static_cast<void*>(to), &v, sizeof v);
    else
        std::memcpy(static_cast<void*>(to), &v, count * sizeof(cf32));
}

// Interleaves eight real and eight imaginary parts.
inline void store_parts(cf32* to, floats re, floats im)
{
    store(to, floats{ re[0], im[0], re[1], im[1], re[2], im[2], re[3], im[3] });
    store(to + kSamples, floats{ re[4], im[4], re[5], im[5], re[6], im[6], re[7], im[7] });
}

inline floats repeat(cf32 z)
{
    const float r = z.real(), i = z.imag();
    return floats{ r, i, r, i, r, i, r, i };
}

inline floats times_j(floats v)
{
    return floats{ v[1], v[0], v[3], v[2], v[5], v[4], v[7], v[6] } *
           floats{ -1, 1, -1, 1, -1, 1, -1, 1 };
}

inline floats product(floats a, floats b)
{
    return a * floats{ b[0], b[0], b[2], b[2], b[4], b[4], b[6], b[6] } +
           times_j(a) * floats{ b[1], b[1], b[3], b[3], b[5], b[5], b[7], b[7] };
}

inline cf32 complex_sum(floats v)
{
    return { (v[0] + v[4]) + (v[2] + v[6]), (v[1] + v[5]) + (v[3] + v[7]) };
}

inline float sum(floats v)
{
    const cf32 z = complex_sum(v);
    return z.real() + z.imag();
}

// Polynomial sine and cosine, good to 1e-6.
inline void sine_cosine(floats angle, floats& sine, floats& cosine)
{
    constexpr float kRound = 12582912.f; // adding and subtracting it rounds to an integer
    const floats turns = angle * float(0.5 / M_PI);
    const floats x = (turns - ((turns + kRound) - kRound)) * float(M_PI), x2 = x * x;
    const floats s =
        x * (1.f + x2 * (-1.f / 6 + x2 * (1.f / 120 + x2 * (-1.f / 5040 + x2 * (1.f / 362880 - x2 * (1.f / 39916800))))));
    const floats c =
        1.f + x2 * (-0.5f + x2 * (1.f / 24 + x2 * (-1.f / 720 + x2 * (1.f / 40320 - x2 * (1.f / 3628800)))));
    sine = 2.f * s * c;
    cosine = 1.f - 2.f * s * s;
}

// std::complex's own product checks for infinities through a library call.
template <class T>
inline std::complex<T> product(std::complex<T> a, std::complex<T> b)
{
    return { a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real() };
}

#if defined(__x86_64__)
inline bool use_avx2()
{
    static const bool use = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
                            !std::getenv("IRSOFDMA_NO_AVX2");
    return use;
}

template <class Body>
__attribute__((target("avx2,fma"), flatten)) void run_avx2(const Body& body)
{
    body();
}
#else
inline bool use_avx2() { return false; }
#endif

// Runs `body`, which is compiled twice on x86-64: for AVX2 and for the baseline.
template <class Body>
__attribute__((flatten)) void dispatch(const Body& body)
{
#if defined(__x86_64__)
    if (use_avx2())
        return run_avx2(body);
#endif
    body();
}

} // namespace irsofdma
