#include "kernels.h"
#include <algorithm>
#include <limits>
#include <vector>

namespace irsofdma {
namespace {

constexpr int kNewtonSteps = 2;
constexpr double kLongestStep = 0.2; // samples
constexpr index_t kFloats = 2 * kSamples;

struct Searcher {
    const DelayPeaks& job;
    const index_t D = job.distances, G = job.points, padded = (job.templates + kSamples - 1) / kSamples * kSamples;
    std::vector<cf32> rows = std::vector<cf32>(job.width * padded);
    std::vector<cf64> sums = std::vector<cf64>(D);
    std::vector<double> coarse = std::vector<double>(G);
    std::vector<float> omega = std::vector<float>(D + kFloats);

    void correlate(const cf32* matched, index_t user)
    {
        for (index_t i = 0; i < job.width; ++i)
            std::copy_n(matched + i * job.templates, job.templates, &rows[i * padded]);
        for (index_t d = 0; d < D; ++d) {
            floats straight{}, crossed{};
            for (index_t p = job.bounds[user * D + d]; p < job.bounds[user * D + d + 1]; ++p) {
                const cf32 *a = &rows[job.pairs[2 * p] * padded], *b = &rows[job.pairs[2 * p + 1] * padded];
                floats one{}, other{};
                for (index_t t = 0; t < padded; t += kSamples) {
                    one += load(a + t) * load(b + t);
                    other += load(a + t) * swapped(load(b + t));
                }
                straight += one;
                crossed += other;
            }
            const cf32 re = complex_sum(straight), im = complex_sum(crossed);
            sums[d] = cf64(re.real() + re.imag(), im.imag() - im.real()) * (job.omega[d] > 0 ? 2.0 : 1.0);
        }
    }

    // Gives the two highest peaks on the grid, each at the top of a parabola.
    void scan(double pull, double* delays)
    {
        for (index_t g = 0; g < G; ++g)
            coarse[g] = -pull * job.grid[g] * job.grid[g];
        for (index_t d = 0; d < D; ++d) {
            const double *cosines = job.on_grid + 2 * d * G, *sines = cosines + G;
            const double re = sums[d].real(), im = sums[d].imag();
            for (index_t g = 0; g < G; ++g)
                coarse[g] += re * cosines[g] - im * sines[g];
        }
        double tops[2];
        std::fill_n(tops, 2, -std::numeric_limits<double>::infinity());
        std::fill_n(delays, 2, job.grid[0]);
        for (index_t g = 0; g < G; ++g) {
            const double left = coarse[g] - coarse[g ? g - 1 : 1];
            const double right = coarse[g] - coarse[g + 1 < G ? g + 1 : G - 2];
            if (!(left >= 0 && right >= 0))
                continue;
            const double offset = (left - right) / (2 * (left + right) + 1e-300);
            double top = coarse[g] + 0.25 * offset * (left - right);
            double delay = job.grid[g] + offset * (job.grid[1] - job.grid[0]);
            for (int place = 0; place < 2; ++place) {
                if (top > tops[place]) {
                    std::swap(top, tops[place]);
                    std::swap(delay, delays[place]);
                }
            }
        }
    }

    // Moves a delay to its peak, and returns the height there.
    double climb(double pull, double& delay) const
    {
        double top = 0;
        for (int round = 0; round < kNewtonSteps; ++round) {
            double height = -pull * delay * delay, slope = -2 * pull * delay, bend = 0;
            for (index_t first = 0; first < D; first += kFloats) {
                floats sine, cosine;
                sine_cosine(load(&omega[first]) * float(delay), sine, cosine);
                for (index_t d = first; d < std::min(first + kFloats, D); ++d) {
                    const cf64 term = product(sums[d], cf64(cosine[d - first], sine[d - first]));
                    height += term.real();
                    slope -= job.omega[d] * term.imag();
                    bend += job.omega[d] * job.omega[d] * term.real();
                }
            }
            bend = std::max(bend, 0.0) + 2 * pull + 1e-9 * std::abs(slope) + 1e-300;
            const double step = std::clamp(slope / bend, -kLongestStep, kLongestStep);
            delay += step;
            top = height + step * (slope - 0.5 * bend * step);
        }
        return top;
    }
};

} // namespace

void find_delay_peaks(const DelayPeaks& job)
{
    Searcher searcher{ job };
    std::copy_n(job.omega, job.distances, searcher.omega.begin());
    dispatch([&] {
        for (index_t row = 0; row < job.frames * job.users; ++row) {
            const double pull = job.pull[row / job.users];
            searcher.correlate(job.matched + row * job.width * job.templates, row % job.users);
            searcher.scan(pull, job.delays + 2 * row);
            for (index_t peak = 2 * row; peak < 2 * row + 2; ++peak)
                job.heights[peak] = searcher.climb(pull, job.delays[peak]);
        }
    });
}

} // namespace irsofdma
