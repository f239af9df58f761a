#include "kernels.h"
#include <algorithm>
#include <vector>

namespace irsofdma {

void sum_energies(const ToneEnergies& job)
{
    const index_t N = job.fft_len, G = job.groups;
    std::vector<float> room(N);
    std::fill_n(job.out, job.frames * job.symbols * G, 0.f);
    dispatch([&] {
        float* __restrict const energies = room.data();
        for (index_t row = 0; row < job.frames * job.antennas; ++row) {
            for (index_t s = 0; s < job.symbols; ++s) {
                const cf32* x = job.in + (row * job.symbols + s) * N;
                if (row + 1 < job.frames * job.antennas)
                    prefetch(x + job.symbols * N, N);
                for (index_t n = 0; n < N; ++n)
                    energies[n] = x[n].real() * x[n].real() + x[n].imag() * x[n].imag();
                float* const out = job.out + (row / job.antennas * job.symbols + s) * G;
                const int64_t* group = job.group + s * N;
                for (index_t n = 0; n < N; ++n)
                    out[group[n]] += energies[n];
            }
        }
    });
}

} // namespace irsofdma
