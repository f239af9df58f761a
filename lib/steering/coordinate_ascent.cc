#include "kernels.h"
#include <algorithm>
#include <cmath>

namespace irsofdma {
namespace {

constexpr int kMostSweeps = 200;
constexpr double kSettled = 1e-6; // squared change of a reflection

// The reflection s with the largest own |s|^2 + 2 Re(conj(s) pull); `now` where none is better.
cf64 best_reflection(const Ascent& job, cf64 pull, double own, cf64 now)
{
    if (job.state_count == 0)
        return std::norm(pull) > 0 ? pull / std::sqrt(std::norm(pull)) : now;
    const auto gain = [&](cf64 s) { return own * std::norm(s) + 2 * product(std::conj(s), pull).real(); };
    for (index_t i = 0; i < job.state_count; ++i)
        if (gain(job.states[i]) > gain(now))
            now = job.states[i];
    return now;
}

} // namespace

void ascend(const Ascent& job)
{
    const index_t size = job.size;
    for (index_t run = 0; run < job.frames * job.starts; ++run) {
        const cf64* gram = job.gram + run / job.starts * size * size;
        cf64* x = job.x + run * size;
        double moved = 1;
        for (int sweep = 0; sweep < kMostSweeps && moved > kSettled; ++sweep) {
            moved = 0;
            for (index_t m = 1; m < size; ++m) {
                const cf64* row = gram + m * size;
                cf64 pull = -product(row[m], x[m]);
                for (index_t j = 0; j < size; ++j)
                    pull += product(row[j], x[j]);
                const cf64 next = best_reflection(job, pull, row[m].real(), x[m]);
                moved = std::max(moved, std::norm(next - x[m]));
                x[m] = next;
            }
        }
    }
}

} // namespace irsofdma
