// Portable vectors, and the choice of instruction set at run time.
#pragma once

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
