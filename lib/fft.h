// The DFT of four symbols at once, one in each complex lane. For the short symbols of OFDM this is about
// twice as fast as a library call, and lets the steps before and after it share one pass.
#pragma once

#include "simd.h"
#include <algorithm>
#include <utility>
#include <vector>

namespace irsofdma {

// A complex number, laid out for multiplying vectors by it.
struct alignas(32) Factor {
    floats re, im;

    void set(cf64 z)
    {
        const floats parts = repeat(cf32(z));
        re = shuffle<0, 0, 2, 2, 4, 4, 6, 6>(parts, parts);
        im = times_j(shuffle<1, 1, 3, 3, 5, 5, 7, 7>(parts, parts));
    }
    floats operator*(floats v) const { return v * re + swapped(v) * im; }
};

// Calls use(n, sample n of four symbols) for every n.
template <class Use>
inline void read_across(const cf32* from, const index_t* places, index_t size, const Use& use)
{
    index_t n = 0;
    for (; n + kSamples <= size; n += kSamples) {
        floats v[kSamples];
        for (index_t lane = 0; lane < kSamples; ++lane)
            v[lane] = load(from + places[lane] + n);
        transpose(v[0], v[1], v[2], v[3]);
        for (index_t i = 0; i < kSamples; ++i)
            use(n + i, v[i]);
    }
    for (; n < size; ++n)
        use(n, gather(from + n, places));
}

// Stores value(n) as sample n of four symbols, for every n.
template <class Value>
inline void write_across(cf32* to, const index_t* places, index_t size, const Value& value)
{
    in_vectors(size, [&](index_t n, index_t left) {
        floats v[kSamples] = {};
        for (index_t i = 0; i < kSamples; ++i)
            if (i < left)
                v[i] = value(n + i);
        transpose(v[0], v[1], v[2], v[3]);
        for (index_t lane = 0; lane < kSamples; ++lane)
            store(to + places[lane] + n, v[lane], left);
    });
}

// Stockham's algorithm, for any size; fastest for powers of two.
class Fft
{
public:
    struct alignas(32) Slot {
        floats v;
    };
    Slot *in, *spare; // `run` transforms `in`, and may swap the two

    explicit Fft(index_t size) : size(size), slots(2 * size), roots(size)
    {
        in = slots.data();
        spare = in + size;
        for (index_t n = 0; n < size; ++n)
            roots[n].set(std::polar(1.0, -2 * M_PI * double(n) / double(size)));
    }

    void run()
    {
        for (index_t stride = 1; stride < size; std::swap(in, spare)) {
            const index_t left = size / stride;
            index_t radix = left % 4 == 0 ? 4 : 2;
            while (left % radix != 0)
                ++radix;
            if (radix == 4)
                pass_of_four(left / 4, stride);
            else
                pass(radix, left / radix, stride);
            stride *= radix;
        }
    }

private:
    const index_t size;
    std::vector<Slot> slots;
    std::vector<Factor> roots;

    void pass_of_four(index_t groups, index_t stride)
    {
        const index_t quarter = size / 4;
        for (index_t j = 0; j < groups; ++j) {
            const Factor &w1 = roots[j * stride], &w2 = roots[2 * j * stride], &w3 = roots[3 * j * stride];
            const Slot* x = in + j * stride;
            Slot* y = spare + 4 * j * stride;
            for (index_t q = 0; q < stride; ++q) {
                const floats a = x[q].v, b = x[q + quarter].v, c = x[q + 2 * quarter].v, d = x[q + 3 * quarter].v;
                const floats even = a + c, odd = b + d, across = a - c, turned = times_j(b - d);
                y[q].v = even + odd;
                y[q + stride].v = j ? w1 * (across - turned) : across - turned;
                y[q + 2 * stride].v = j ? w2 * (even - odd) : even - odd;
                y[q + 3 * stride].v = j ? w3 * (across + turned) : across + turned;
            }
        }
    }

    void pass(index_t radix, index_t groups, index_t stride)
    {
        const index_t part = size / radix;
        for (index_t j = 0; j < groups; ++j) {
            for (index_t k = 0; k < radix; ++k) {
                for (index_t q = 0; q < stride; ++q) {
                    floats total = in[j * stride + q].v;
                    for (index_t i = 1, root = 0; i < radix; ++i) {
                        root += k * part - (root + k * part >= size ? size : 0);
                        total += roots[root] * in[j * stride + q + i * part].v;
                    }
                    spare[(radix * j + k) * stride + q].v = roots[j * k * stride] * total;
                }
            }
        }
    }
};

} // namespace irsofdma
