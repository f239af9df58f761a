// Gaussian noise that is a function of the sample's position, so that cutting a stream cannot change it.
#include "kernels.h"
#include <algorithm>
#include <cmath>

namespace irsofdma {
namespace {

typedef uint32_t words __attribute__((vector_size(32), aligned(16)));

constexpr index_t kDraws = 8; // complex samples from one `words`
constexpr int kVectors = 4;   // independent chains hide the cipher's latency

// The Threefry-2x32 block cipher with 16 rounds; Salmon, Moraes, Dror and Shaw (2011) find 13 enough.
inline void encrypt(words (&a)[kVectors], words (&b)[kVectors], uint64_t key)
{
    constexpr int kTurns[8] = { 13, 15, 26, 6, 17, 29, 16, 24 };
    const uint32_t low = uint32_t(key), high = uint32_t(key >> 32);
    const uint32_t keys[3] = { low, high, low ^ high ^ 0x1BD11BDAu };
#pragma GCC unroll 17
    for (int round = 0; round <= 16; ++round) {
        for (int v = 0; v < kVectors; ++v) {
            if (round % 4 == 0) {
                a[v] += keys[round / 4 % 3];
                b[v] += keys[(round / 4 + 1) % 3] + uint32_t(round / 4);
            }
            if (round < 16) {
                const int turn = kTurns[round % 8];
                a[v] += b[v];
                b[v] = (b[v] << turn | b[v] >> (32 - turn)) ^ a[v];
            }
        }
    }
}

// The natural logarithm of positive, normal numbers, good to 1e-6.
inline floats logarithm(floats x)
{
    const integers bits = (integers)x, exponent = (bits - 0x3F3504F3) >> 23; // the mantissa is near 1
    const floats mantissa = (floats)(bits - exponent * (1 << 23));
    const floats z = (mantissa - 1.f) / (mantissa + 1.f), z2 = z * z;
    return __builtin_convertvector(exponent, floats) * float(M_LN2) +
           z * (2.f + z2 * (2.f / 3 + z2 * (2.f / 5 + z2 * (2.f / 7))));
}

// Box and Muller's transform of two uniform words.
inline void draw(words a, words b, float variance, cf32* out)
{
    const floats uniform = (__builtin_convertvector((integers)(a >> 1), floats) + 0.5f) * 0x1p-31f;
    const floats power = logarithm(uniform) * -variance;
    floats radius{}, sine, cosine;
    for (index_t lane = 0; lane < kDraws; ++lane)
        radius[lane] = std::sqrt(std::fabs(power[lane]));
    sine_cosine(__builtin_convertvector((integers)b, floats) * float(M_PI * 0x1p-31), sine, cosine);
    store_parts(out, radius * cosine, radius * sine);
}

} // namespace

void add_noise(const Noise& job)
{
    constexpr index_t kRun = kDraws * kVectors;
    dispatch([&] {
        // Runs start at multiples of their length, so a run never crosses a carry into the high word.
        for (index_t n = -(job.position % kRun); n < job.count; n += kRun) {
            const uint64_t counter = uint64_t(job.position + n);
            words a[kVectors] = {}, b[kVectors] = {};
            for (int v = 0; v < kVectors; ++v) {
                a[v] = words{ 0, 1, 2, 3, 4, 5, 6, 7 } + uint32_t(counter + v * kDraws);
                b[v] += uint32_t(counter >> 32);
            }
            encrypt(a, b, job.key);
            cf32 noise[kRun];
            for (int v = 0; v < kVectors; ++v)
                draw(a[v], b[v], job.variance, noise + v * kDraws);
            const index_t end = std::min(kRun, job.count - n);
            const index_t skip = std::max<index_t>(0, -n);
            cf32* const samples = job.samples + (n + skip);
            in_vectors(end - skip, [&](index_t i, index_t left) {
                store(samples + i, load(samples + i, left) + load(noise + skip + i, left), left);
            });
        }
    });
}

} // namespace irsofdma
