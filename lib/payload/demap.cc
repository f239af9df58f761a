#include "kernels.h"
#include <algorithm>
#include <limits>

namespace irsofdma {
namespace {

constexpr index_t kWidth = 2 * kSamples;
constexpr float kLowest = std::numeric_limits<float>::lowest();

// Calls body(n, values, real parts, imaginary parts) over `count` values, a vector at a time.
template <class Body>
inline void in_parts(const cf32* in, index_t count, const Body& body)
{
    const auto split = [&](const cf32* from, index_t n, index_t values) {
        const floats a = load(from), b = load(from + kSamples);
        body(n, values, shuffle<0, 2, 4, 6, 8, 10, 12, 14>(a, b), shuffle<1, 3, 5, 7, 9, 11, 13, 15>(a, b));
    };
    index_t n = 0;
    for (; n + kWidth <= count; n += kWidth)
        split(in + n, n, kWidth);
    if (n < count) {
        cf32 rest[kWidth] = {};
        std::copy(in + n, in + count, rest);
        split(rest, n, count - n);
    }
}

// Minus half the squared distance, but for a term that all points share.
inline floats closeness(floats re, floats im, cf32 point)
{
    return re * point.real() + im * point.imag() - (point.real() * point.real() + point.imag() * point.imag()) / 2;
}

} // namespace

void nearest_points(const NearestPoints& job)
{
    dispatch([&] {
        in_parts(job.in, job.count, [&](index_t n, index_t values, floats re, floats im) {
            floats best = floats{} + kLowest;
            integers index{};
            for (int32_t point = 0; point < job.num_points; ++point) {
                const floats score = closeness(re, im, job.points[point]);
                index = score > best ? integers{} + point : index;
                best = score > best ? score : best;
            }
            for (index_t lane = 0; lane < values; ++lane)
                job.out[n + lane] = uint8_t(index[lane]);
        });
    });
}

void soft_bits(const SoftBits& job)
{
    dispatch([&] {
        const index_t bits = job.bits, count = job.count;
        for (index_t packet = 0; packet < job.packets; ++packet) {
            in_parts(job.in + packet * count, count, [&](index_t n, index_t values, floats re, floats im) {
                floats best[1 << kMostBits], weights{};
                std::memcpy(&weights, job.weights + packet * count + n, values * sizeof(float));
                for (index_t point = 0; point < index_t(1) << bits; ++point)
                    best[point] = closeness(re, im, job.points[point]);
                // Once a bit is done, points that differ only in it are merged, which halves the next one's work.
                for (index_t bit = 0; bit < bits; ++bit) {
                    const index_t half = index_t(1) << (bits - 1 - bit);
                    floats zero = floats{} + kLowest, one = zero;
                    for (index_t point = 0; point < half; ++point) {
                        const floats low = best[point], high = best[point + half];
                        zero = low > zero ? low : zero;
                        one = high > one ? high : one;
                        best[point] = low > high ? low : high;
                    }
                    const floats soft = weights * (one - zero);
                    std::memcpy(job.out + (packet * bits + bit) * count + n, &soft, values * sizeof(float));
                }
            });
        }
    });
}

} // namespace irsofdma
