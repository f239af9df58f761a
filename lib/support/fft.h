// The kernel's FFT, of several rows at once, one in each lane. For the short symbols of OFDM this is about
// twice as fast as a library call, and lets the steps before and after it share one pass.
#pragma once

#include "simd.h"
#include <algorithm>
#include <memory>
#include <type_traits>
#include <utility>
#include <vector>

namespace irsofdma {

// Cooley and Tukey's radix-2 stages, two in each pass. Sets each run of `span` entries of z to the DFT of that run
// of value(0), ..., value(size - 1), which come in bit-reversed order. `span` is 2, 4, 8, ... and divides `size`.
// `roots` are the first half of the size-th roots of unity, whose direction is the transform's.
template <class Entry, class Root, class Value>
inline void butterflies(Entry* z, index_t size, index_t span, const Root* roots, const Value& value)
{
    const index_t quarter = size / 4;
    const auto combine = [](Entry* x, index_t step, const Entry& a, const Entry& b, const Entry& c, const Entry& d,
                            const auto& turned, const Root& across) {
        const Entry sum = a + b, difference = a - b, even = turned(c + d), odd = (c - d) * across;
        x[0].set(sum + even);
        x[step].set(difference + odd);
        x[2 * step].set(sum - even);
        x[3 * step].set(difference - odd);
    };
    const auto unturned = [](const Entry& x) -> const Entry& { return x; };
    index_t step = __builtin_ctzll(span) % 2 ? 2 : 4;
    const Root right_angle = roots[quarter];
    if (step == 2) {
        for (index_t i = 0; i < size; i += 2) {
            const Entry a = value(i), b = value(i + 1);
            z[i].set(a + b);
            z[i + 1].set(a - b);
        }
    } else {
        for (index_t i = 0; i < size; i += 4)
            combine(z + i, 1, value(i), value(i + 1), value(i + 2), value(i + 3), unturned, right_angle);
    }
    for (index_t stride = step == 2 ? size / 8 : size / 16; step < span; step *= 4, stride /= 4) {
        for (Entry* x = z; x < z + size; x += 3 * step) {
            combine(x, step, x[0], x[step], x[2 * step], x[3 * step], unturned, right_angle);
            ++x;
            for (index_t j = stride; j < quarter; j += stride, ++x)
                combine(x, step, x[0], x[step] * roots[2 * j], x[2 * step], x[3 * step] * roots[2 * j],
                        [&](const Entry& sum) { return sum * roots[j]; }, roots[j + quarter]);
        }
    }
}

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

// The DFT of four symbols of any size, in O(size log size). A size with a large prime factor becomes a
// convolution with a chirp (Bluestein's algorithm), which takes two transforms of a longer, convenient size.
class Fft
{
public:
    struct alignas(32) Slot {
        floats v;

        Slot operator+(const Slot& other) const { return { v + other.v }; }
        Slot operator-(const Slot& other) const { return { v - other.v }; }
        Slot operator*(const Factor& factor) const { return { factor * v }; }
        void set(const Slot& other) { v = other.v; }
    };
    Slot *in, *spare; // `run` transforms `in`, and may swap the two

    // Each thread keeps its last plan, which takes longer to make than a few symbols take to transform.
    static Fft& of_size(index_t size)
    {
        thread_local std::unique_ptr<Fft> last;
        if (!last || last->size != size)
            last.reset(new Fft(size));
        return *last;
    }

    void run()
    {
        if (length == size)
            return transform();
        for (index_t n = 0; n < size; ++n)
            in[n].v = chirp[n] * in[n].v;
        for (index_t n = size; n < length; ++n)
            in[n].v = floats{};
        transform();
        for (index_t n = 0; n < length; ++n)
            in[n].v = product(in[n].v, repeat(filter[n]));
        transform(); // read backwards, this is the inverse transform
        for (index_t n = 0; n < size; ++n)
            spare[n].v = chirp[n] * in[n ? length - n : 0].v;
        std::swap(in, spare);
    }

private:
    static constexpr index_t kLargestRadix = 61; // beyond about this, the convolution is faster
    const index_t size, length;                  // of a symbol, and of the transforms that are run for it
    const std::vector<index_t> radices;
    std::vector<Slot> slots;
    std::vector<Factor> roots, chirp;
    std::vector<cf32> filter;
    std::vector<index_t> order; // digit-reversed

    explicit Fft(index_t size)
        : size(size), length(length_for(size)), radices(prime_factors(length)), slots(2 * length), roots(length), order(1)
    {
        in = slots.data();
        spare = in + length;
        for (index_t n = 0; n < length; ++n)
            roots[n].set(std::polar(1.0, -2 * M_PI * double(n) / double(length)));
        index_t weight = length;
        for (const index_t radix : radices) {
            weight /= radix;
            for (index_t i = 0, added = index_t(order.size()) * (radix - 1); i < added; ++i)
                order.push_back(order[i] + weight);
        }
        if (length == size)
            return;
        chirp.resize(size);
        for (index_t n = 0; n < size; ++n) {
            const cf64 turn = std::polar(1.0, -M_PI * double(n * n % (2 * size)) / double(size));
            chirp[n].set(turn);
            in[n].v = in[n ? length - n : 0].v = repeat(cf32(std::conj(turn) / double(length)));
        }
        transform();
        for (index_t n = 0; n < length; ++n)
            filter.emplace_back(float(in[n].v[0]), float(in[n].v[1]));
    }

    // In rising order.
    static std::vector<index_t> prime_factors(index_t number)
    {
        std::vector<index_t> factors;
        for (index_t factor = 2; number > 1; ++factor)
            for (; number % factor == 0; number /= factor)
                factors.push_back(factor);
        return factors;
    }

    static index_t length_for(index_t size)
    {
        if (size == 1 || prime_factors(size).back() <= kLargestRadix)
            return size;
        index_t power = 8;
        while (power < 2 * size - 1)
            power *= 2;
        for (const index_t eighths : { 5, 6 })
            if (power / 8 * eighths >= 2 * size - 1)
                return power / 8 * eighths;
        return power;
    }

    void transform()
    {
        const index_t* const places = order.data();
        const Slot* const from = in;
        const auto value = [=](index_t i) { return Slot{ from[places[i]].v }; };
        index_t span = length & -length;
        if (span > 1)
            butterflies(spare, length, span, roots.data(), value);
        else
            for (index_t i = 0; i < length; ++i)
                spare[i].set(value(i));
        std::swap(in, spare);
        for (index_t i = __builtin_ctzll(span); span < length; span *= radices[i++]) {
            if (radices[i] == 3) // a constant radix lets the compiler unroll the commonest passes
                odd_pass(std::integral_constant<index_t, 3>{}, span);
            else if (radices[i] == 5)
                odd_pass(std::integral_constant<index_t, 5>{}, span);
            else
                odd_pass(radices[i], span);
        }
    }

    // Joins `radix` transforms of `span` points. Terms i and radix - i share a cosine and a sine.
    template <class Radix>
    void odd_pass(Radix radix, index_t span)
    {
        const index_t part = length / radix, stride = part / span, pairs = radix / 2;
        const Factor* const turns = roots.data();
        for (Slot *x = in, *const end = in + length; x < end; x += (radix - 1) * span) {
            for (index_t j = 0; j < part; j += stride, ++x) {
                floats sums[kLargestRadix / 2], differences[kLargestRadix / 2];
                const floats first = x[0].v;
                for (index_t i = 1; i <= pairs; ++i) {
                    const floats a = turns[i * j] * x[i * span].v, b = turns[(radix - i) * j] * x[(radix - i) * span].v;
                    sums[i - 1] = a + b;
                    differences[i - 1] = swapped(a - b);
                    x[0].v += a + b;
                }
                for (index_t k = 1; k <= pairs; ++k) {
                    floats even = first, odd{};
                    for (index_t i = 0, root = 0; i < pairs; ++i) {
                        root += root + k < radix ? k : k - radix;
                        even += sums[i] * turns[root * part].re;
                        odd += differences[i] * turns[root * part].im;
                    }
                    x[k * span].v = even + odd;
                    x[(radix - k) * span].v = even - odd;
                }
            }
        }
    }
};

} // namespace irsofdma
