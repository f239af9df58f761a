#include "kernels.h"
#include <algorithm>
#include <vector>

namespace irsofdma {
namespace {

template <class Real>
void draw(const Fading<std::complex<Real>>& job)
{
    using Complex = std::complex<Real>;
    constexpr index_t kRun = 2048; // numbers at a time, so that they stay in the cache
    const index_t K = job.users, L = job.taps, C = job.columns, size = job.size(), step = kRun / size + 1;
    std::vector<cf32> normals(step * size);
    std::vector<Complex> room(size);
    const std::vector<Real> rounded(job.scales, job.scales + size);
    for (index_t first = 0; first < job.count; first += step) {
        const index_t count = std::min(step, job.count - first);
        std::fill(normals.begin(), normals.end(), cf32{});
        add_noise({ normals.data(), count * size, (job.first + first) * size, job.key, 1.f });
        dispatch([&] {
            const Real* const scales = rounded.data();
            Complex* __restrict const common = room.data();
            const index_t directs = job.antennas * L * C, sight = directs + job.antennas * K * L;
            for (index_t b = 0; b < count; ++b) {
                const cf32* const z = normals.data() + b * size;
                for (index_t i = 0; i < size; ++i)
                    common[i] = { z[i].real() * scales[i], z[i].imag() * scales[i] };
                for (index_t i = sight; i < sight + K * C; ++i) {
                    const Real re = z[i].real() + Real(1e-12), im = z[i].imag(); // even a zero gets a phase
                    const Real scale = scales[i] / std::sqrt(re * re + im * im);
                    common[i] = { re * scale, im * scale };
                }
                Complex* __restrict out = job.out + (first + b) * job.antennas * K * L * C;
                for (index_t row = 0; row < job.antennas * K; ++row) {
                    const Complex *const link = common + sight + row % K * C, *const own = common + row / K * L * C;
                    for (index_t l = 0; l < L; ++l, out += C) {
                        for (index_t m = 0; m < C; ++m)
                            out[m] = product(link[m], own[l * C + m]);
                        for (index_t delay = 1; delay <= l && delay < job.user_taps; ++delay)
                            for (index_t m = 0; m < C; ++m)
                                out[m] += product(link[delay * K * C + m], own[(l - delay) * C + m]);
                        out[0] = common[directs + row * L + l];
                    }
                }
            }
        });
    }
}

} // namespace

void draw_channels(const Fading<cf32>& job) { draw(job); }
void draw_channels(const Fading<cf64>& job) { draw(job); }

} // namespace irsofdma
