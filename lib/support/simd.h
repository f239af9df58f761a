// Portable vectors, and the choice of instruction set at run time.
#pragma once

#include <cmath>
#include <complex>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <cstring>

namespace irsofdma {

using cf32 = std::complex<float>;
using cf64 = std::complex<double>;
using index_t = std::ptrdiff_t;

// The explicit alignment keeps the layout the same with and without AVX.
typedef float floats __attribute__((vector_size(32), aligned(16)));
typedef double doubles __attribute__((vector_size(32), aligned(16)));
typedef int32_t integers __attribute__((vector_size(32), aligned(16)));

constexpr index_t kSamples = 4; // interleaved complex samples in one `floats`
constexpr index_t kLanes = 4;   // doubles in one `doubles`

// memcpy would say the same, but GCC makes two halves of it, and reading them back as one stalls.
typedef float loose_floats __attribute__((vector_size(32), aligned(4), may_alias));

inline floats load(const void* from) { return *static_cast<const loose_floats*>(from); }

// The first `count` samples, then zeros.
inline floats load(const cf32* from, index_t count)
{
    if (count >= kSamples)
        return load(from);
    floats v{};
    for (index_t lane = 0; lane < kSamples - 1; ++lane) {
        if (lane < count) {
            v[2 * lane] = from[lane].real();
            v[2 * lane + 1] = from[lane].imag();
        }
    }
    return v;
}

inline void store(cf32* to, floats v, index_t count = kSamples)
{
    if (count >= kSamples)
        *reinterpret_cast<loose_floats*>(to) = v;
    else
        for (index_t lane = 0; lane < kSamples - 1; ++lane)
            if (lane < count)
                to[lane] = { v[2 * lane], v[2 * lane + 1] };
}

// Asks for samples that will soon be needed, where the processor would not foresee it.
inline void prefetch(const cf32* from, index_t count)
{
    for (index_t n = 0; n < count; n += 8)
        __builtin_prefetch(from + n);
}

// Calls body(n, samples) over `count` samples: whole vectors with a constant length, then the rest.
template <class Body>
inline void in_vectors(index_t count, const Body& body)
{
    index_t n = 0;
    for (; n + kSamples <= count; n += kSamples)
        body(n, kSamples);
    if (n < count)
        body(n, count - n);
}

// Picks eight floats from the sixteen of two vectors.
template <int... Lanes>
inline floats shuffle(floats a, floats b)
{
#if defined(__clang__)
    return __builtin_shufflevector(a, b, Lanes...);
#else
    return __builtin_shuffle(a, b, integers{ Lanes... });
#endif
}

// The samples at four places.
inline floats gather(const cf32* from, const index_t* places)
{
    double bits[kSamples];
    for (index_t lane = 0; lane < kSamples; ++lane)
        std::memcpy(bits + lane, static_cast<const void*>(from + places[lane]), sizeof(double));
    return (floats)doubles{ bits[0], bits[1], bits[2], bits[3] };
}

inline void gather_parts(const cf32* from, const index_t* places, floats& re, floats& im)
{
    const index_t low[] = { places[0], places[1], places[4], places[5] };
    const index_t high[] = { places[2], places[3], places[6], places[7] };
    const floats a = gather(from, low), b = gather(from, high);
    re = shuffle<0, 2, 8, 10, 4, 6, 12, 14>(a, b);
    im = shuffle<1, 3, 9, 11, 5, 7, 13, 15>(a, b);
}

inline void gather_parts(const cf64* from, const index_t* places, doubles& re, doubles& im)
{
    const cf64 a = from[places[0]], b = from[places[1]], c = from[places[2]], d = from[places[3]];
    re = doubles{ a.real(), b.real(), c.real(), d.real() };
    im = doubles{ a.imag(), b.imag(), c.imag(), d.imag() };
}

// Exchanges the second sample of each half of `a` with the first of that half of `b`.
inline void exchange(floats& a, floats& b)
{
    const floats first = shuffle<0, 1, 8, 9, 4, 5, 12, 13>(a, b);
    b = shuffle<2, 3, 10, 11, 6, 7, 14, 15>(a, b);
    a = first;
}

#if defined(__SIZEOF_INT128__)
typedef __int128_t loose_half __attribute__((aligned(4), may_alias));
typedef __int128_t halves __attribute__((vector_size(32), aligned(16)));

// Two samples from each place. Moving halves through memory is cheaper than shuffling across them.
inline floats load_halves(const cf32* low, const cf32* high)
{
    return (floats)halves{ *reinterpret_cast<const loose_half*>(low), *reinterpret_cast<const loose_half*>(high) };
}

inline void store_halves(cf32* low, cf32* high, floats v)
{
    *reinterpret_cast<loose_half*>(low) = ((halves)v)[0];
    *reinterpret_cast<loose_half*>(high) = ((halves)v)[1];
}
#else
// 32-bit processors have no integer as wide as two samples.
inline floats load_halves(const cf32* low, const cf32* high)
{
    return shuffle<0, 1, 2, 3, 8, 9, 10, 11>(load(low, 2), load(high, 2));
}

inline void store_halves(cf32* low, cf32* high, floats v)
{
    store(low, v, 2);
    store(high, shuffle<4, 5, 6, 7, 0, 1, 2, 3>(v, v), 2);
}
#endif

// Interleaves the first `count` real and imaginary parts.
inline void store_parts(cf32* to, floats re, floats im, index_t count = 2 * kSamples)
{
    if (count >= 2 * kSamples) {
        store_halves(to, to + 4, shuffle<0, 8, 1, 9, 4, 12, 5, 13>(re, im));
        return store_halves(to + 2, to + 6, shuffle<2, 10, 3, 11, 6, 14, 7, 15>(re, im));
    }
    store(to, shuffle<0, 8, 1, 9, 2, 10, 3, 11>(re, im), count);
    if (count > kSamples)
        store(to + kSamples, shuffle<4, 12, 5, 13, 6, 14, 7, 15>(re, im), count - kSamples);
}

inline void store_parts(cf64* to, doubles re, doubles im, index_t count)
{
    for (index_t lane = 0; lane < count; ++lane)
        to[lane] = { re[lane], im[lane] };
}

inline floats repeat(cf32 z)
{
    double bits;
    std::memcpy(&bits, &z, sizeof bits);
    return (floats)doubles{ bits, bits, bits, bits };
}

inline floats swapped(floats v) { return shuffle<1, 0, 3, 2, 5, 4, 7, 6>(v, v); }

inline floats times_j(floats v) { return swapped(v) * floats{ -1, 1, -1, 1, -1, 1, -1, 1 }; }

inline floats product(floats a, floats b)
{
    return a * shuffle<0, 0, 2, 2, 4, 4, 6, 6>(b, b) + times_j(a) * shuffle<1, 1, 3, 3, 5, 5, 7, 7>(b, b);
}

inline cf32 complex_sum(floats v)
{
    v += shuffle<4, 5, 6, 7, 0, 1, 2, 3>(v, v);
    v += shuffle<2, 3, 0, 1, 6, 7, 4, 5>(v, v);
    return { v[0], v[1] };
}

// The sums of four vectors' samples, one in each complex lane.
inline floats complex_sums(floats a, floats b, floats c, floats d)
{
    exchange(a, b);
    exchange(c, d);
    a += b;
    c += d;
    return shuffle<0, 1, 2, 3, 8, 9, 10, 11>(a, c) + shuffle<4, 5, 6, 7, 12, 13, 14, 15>(a, c);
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
