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

    void set(cf64 z) { set(repeat(cf32(z))); }
    void set(floats parts) // a number for each lane
    {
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
    for (; n + 2 <= size; n += 2) {
        floats a = load_halves(from + places[0] + n, from + places[2] + n);
        floats b = load_halves(from + places[1] + n, from + places[3] + n);
        exchange(a, b);
        use(n, a);
        use(n + 1, b);
    }
    if (n < size)
        use(n, gather(from + n, places));
}

// Stores value(n) as sample n of four symbols, for every n.
template <class Value>
inline void write_across(cf32* to, const index_t* places, index_t size, const Value& value)
{
    index_t n = 0;
    for (; n + 2 <= size; n += 2) {
        floats a = value(n), b = value(n + 1);
        exchange(a, b);
        store_halves(to + places[0] + n, to + places[2] + n, a);
        store_halves(to + places[1] + n, to + places[3] + n, b);
    }
    if (n < size) {
        const floats last = value(n);
        for (index_t lane = 0; lane < kSamples; ++lane)
            to[places[lane] + n] = { last[2 * lane], last[2 * lane + 1] };
    }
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
                pass_of_four(stride);
            else
                pass(radix, left / radix, stride);
            stride *= radix;
        }
    }

private:
    const index_t size;
    std::vector<Slot> slots;
    std::vector<Factor> roots;

    void pass_of_four(index_t stride)
    {
        const index_t quarter = size / 4;
        const Slot* x = in;
        Slot* y = spare;
        const Factor* const turns = roots.data();
        const auto butterfly = [&](const auto& turned) {
            const floats a = x[0].v, b = x[quarter].v, c = x[2 * quarter].v, d = x[3 * quarter].v;
            const floats even = a + c, odd = b + d, across = a - c, down = times_j(b - d);
            y[0].v = even + odd;
            y[stride].v = turned(1, across - down);
            y[2 * stride].v = turned(2, even - odd);
            y[3 * stride].v = turned(3, across + down);
        };
        for (index_t q = 0; q < stride; ++q, ++x, ++y)
            butterfly([](index_t, floats v) { return v; });
        for (index_t j = stride; j < quarter; j += stride) {
            y += 3 * stride;
            for (index_t q = 0; q < stride; ++q, ++x, ++y)
                butterfly([&](index_t k, floats v) { return turns[k * j] * v; });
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
