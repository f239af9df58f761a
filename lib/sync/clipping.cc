// Finding the samples that a converter has clipped, whatever its scale.
#include "kernels.h"
#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

namespace irsofdma {
namespace {

constexpr float kFullScale = 0.99f;        // 127/128 counts, for 8-bit samples
constexpr float kOneCode = 1.f / 120;      // by which the limits of a converter of 8 bits or more differ
constexpr index_t kLeastShared = 8;        // samples on limits that are alike but not equal
constexpr index_t kLeastAlone = 6;         // samples on one limit, where DC keeps the signal off the others
constexpr float kNone = std::numeric_limits<float>::infinity();

using Sides = std::array<float, 4>; // I, Q, -I and -Q

inline Sides sides_of(cf32 x) { return { x.real(), x.imag(), -x.real(), -x.imag() }; }

inline Sides extremes_of(const cf32* x, index_t count)
{
    floats high{}, low{};
    in_vectors(count, [&](index_t n, index_t left) {
        const floats v = load(x + n, left);
        high = v > high ? v : high;
        low = v < low ? v : low;
    });
    Sides extremes{};
    for (int lane = 0; lane < 2 * kSamples; ++lane) {
        extremes[lane % 2] = std::max(extremes[lane % 2], high[lane]);
        extremes[2 + lane % 2] = std::max(extremes[2 + lane % 2], -low[lane]);
    }
    return extremes;
}

// Clipping piles samples up on one value. Coarse rounding alone leaves more on the value below it.
struct Pile {
    index_t on_top = 0, below = 0;
};

inline Pile pile_at(const cf32* x, index_t count, int side, float top)
{
    Pile pile;
    float next = -kNone;
    const float* parts = reinterpret_cast<const float*>(x) + side % 2;
    const float sign = side < 2 ? 1.f : -1.f;
    for (index_t n = 0; n < count; ++n) {
        const float value = sign * parts[2 * n];
        if (value < next)
            continue;
        if (value == top)
            ++pile.on_top;
        else if (value == next)
            ++pile.below;
        else if (value > next)
            next = value, pile.below = 1;
    }
    return pile;
}

inline bool is_near_power_of_two(float value)
{
    int exponent;
    const float fraction = std::frexp(value, &exponent);
    return value > 0 && (fraction > 1 - kOneCode || fraction < 0.5f * (1 + kOneCode));
}

// The level at which each side was clipped, or infinity. That is full scale; or a level that three of the four
// extremes share; or a converter's limit in the low bits of a wider word.
inline Sides rails_of(const cf32* x, index_t count)
{
    const Sides extremes = extremes_of(x, count);
    Sides sorted = extremes, rails{ kNone, kNone, kNone, kNone };
    std::sort(sorted.begin(), sorted.end());
    if (sorted[3] >= kFullScale && sorted[3] <= 1.001f)
        return { kFullScale, kFullScale, kFullScale, kFullScale };
    const float lowest = sorted[3] * (1 - kOneCode);
    if (sorted[1] > lowest) {
        Pile all;
        for (int side = 0; side < 4; ++side) {
            const Pile pile = extremes[side] > lowest ? pile_at(x, count, side, extremes[side]) : Pile{};
            all.on_top += pile.on_top;
            all.below += pile.below;
        }
        if (all.on_top > all.below && (sorted[1] == sorted[3] || all.on_top >= kLeastShared))
            for (int side = 0; side < 4; ++side)
                rails[side] = extremes[side] > lowest ? extremes[side] : kNone;
    }
    for (int side = 0; side < 4; ++side) {
        if (rails[side] == kNone && is_near_power_of_two(extremes[side])) {
            const Pile pile = pile_at(x, count, side, extremes[side]);
            if (pile.on_top >= kLeastAlone && pile.on_top > 3 * pile.below)
                rails[side] = extremes[side];
        }
    }
    return rails;
}

} // namespace

void count_clipped(const ClipCount& job)
{
    dispatch([&] {
        for (index_t b = 0; b < job.frames; ++b) {
            job.clipped[b] = 0;
            for (index_t a = 0; a < job.antennas; ++a) {
                const cf32* x = job.samples + a * job.length + job.starts[b];
                const Sides rails = rails_of(x, job.count);
                if (*std::min_element(rails.begin(), rails.end()) == kNone)
                    continue;
                for (index_t n = 0; n < job.count; ++n) {
                    const Sides sides = sides_of(x[n]);
                    job.clipped[b] += int(sides[0] >= rails[0]) | int(sides[1] >= rails[1]) |
                                      int(sides[2] >= rails[2]) | int(sides[3] >= rails[3]);
                }
            }
        }
    });
}

} // namespace irsofdma
