#include "kernels.h"
#include <algorithm>
#include <limits>
#include <vector>

namespace irsofdma {
namespace {

constexpr int kMostSteps = 8;
constexpr double kLongestStep = 0.2, kLastStep = 0.004; // samples; Newton's next step is about its square
constexpr double kParabolaError = 0.1;                  // of the grid's second difference at a peak

struct Peak {
    double delay, height;
};

// A height is a small difference of large sums where it stands for a misfit, so all is in double precision.
struct Searcher {
    const DelayPeaks& job;
    const index_t D = job.distances, G = job.points;
    std::vector<cf64> sums = std::vector<cf64>(D), powers{};
    std::vector<double> coarse = std::vector<double>(G);
    std::vector<Peak> peaks{};

    // Calls use(d, exp(j omega_d delay)) for each distance.
    template <class Use>
    void turn(double delay, const Use& use)
    {
        powers[1] = std::polar(1.0, job.spacing * delay);
        for (size_t i = 2; i < powers.size(); ++i)
            powers[i] = product(powers[i - 1], powers[1]);
        cf64 phasor = 1;
        for (index_t d = 0; d < D; ++d) {
            phasor = product(phasor, powers[job.steps[d]]);
            use(d, phasor);
        }
    }

    // Lists the peaks on the grid, each at the top of a parabola and with the most that it could reach.
    void scan(double pull)
    {
        for (index_t g = 0; g < G; ++g)
            coarse[g] = -pull * job.grid[g] * job.grid[g];
        for (index_t d = 0; d < D; ++d) {
            const double *cosines = job.on_grid + 2 * d * G, *sines = cosines + G;
            const double re = sums[d].real(), im = sums[d].imag();
            for (index_t g = 0; g < G; ++g)
                coarse[g] += re * cosines[g] - im * sines[g];
        }
        peaks.clear();
        for (index_t g = 0; g < G; ++g) {
            const double left = coarse[g] - coarse[g ? g - 1 : 1];
            const double right = coarse[g] - coarse[g + 1 < G ? g + 1 : G - 2];
            if (!(left >= 0 && right >= 0 && left + right > 0))
                continue;
            const double offset = (left - right) / (2 * (left + right));
            peaks.push_back({ job.grid[g] + offset * (job.grid[1] - job.grid[0]),
                              coarse[g] + 0.25 * offset * (left - right) + kParabolaError * (left + right) });
        }
    }

    Peak climb(double pull, double delay)
    {
        Peak best{ delay, -std::numeric_limits<double>::infinity() };
        for (int round = 0; round < kMostSteps; ++round) {
            double height = -pull * delay * delay, slope = -2 * pull * delay, bend = 0, omega = 0;
            turn(delay, [&](index_t d, cf64 phasor) {
                const cf64 term = product(sums[d], phasor);
                omega += job.spacing * double(job.steps[d]);
                height += term.real();
                slope -= omega * term.imag();
                bend += omega * omega * term.real();
            });
            bend = std::max(bend + 2 * pull, std::abs(slope) / kLongestStep) + 1e-300;
            const double step = slope / bend;
            if (std::abs(step) < kLastStep)
                return { delay + step, height + 0.5 * step * slope };
            if (height > best.height)
                best = { delay, height };
            delay += step;
        }
        return best;
    }

    // The grid can flatter the wrong peak, so each one is climbed that could still be the highest.
    Peak highest(double pull)
    {
        scan(pull);
        Peak best{ 0, -std::numeric_limits<double>::infinity() };
        const auto lower = [](const Peak& a, const Peak& b) { return a.height < b.height; };
        while (!peaks.empty()) {
            const auto next = std::max_element(peaks.begin(), peaks.end(), lower);
            if (!(next->height > best.height))
                break;
            best = std::max(best, climb(pull, next->delay), lower);
            peaks.erase(next);
        }
        return best;
    }
};

} // namespace

void correlate_carriers(const CarrierCorrelation& job)
{
    const index_t D = job.distances, padded = (job.templates + kSamples - 1) / kSamples * kSamples;
    std::vector<cf32> rows(job.width * padded);
    dispatch([&] {
        for (index_t row = 0; row < job.frames * job.users; ++row) {
            const int64_t* bounds = job.bounds + row % job.users * D;
            for (index_t i = 0; i < job.width; ++i)
                std::copy_n(job.matched + (row * job.width + i) * job.templates, job.templates, &rows[i * padded]);
            for (index_t d = 0; d < D; ++d) {
                floats straight{}, crossed{};
                for (index_t p = bounds[d]; p < bounds[d + 1]; ++p) {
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
                job.out[row * D + d] = cf64(re.real() + re.imag(), im.imag() - im.real()) * (d ? 2.0 : 1.0);
            }
        }
    });
}

void find_delay_peaks(const DelayPeaks& job)
{
    Searcher searcher{ job };
    searcher.powers.assign(*std::max_element(job.steps, job.steps + job.distances) + 2, 1);
    dispatch([&] {
        for (index_t row = 0; row < job.rows; ++row) {
            const cf64* sums = job.sums + row * job.distances;
            searcher.turn(job.centre[row], [&](index_t d, cf64 by) { searcher.sums[d] = product(sums[d], by); });
            const Peak peak = searcher.highest(job.pull[row]);
            job.delays[row] = job.centre[row] + peak.delay;
            job.heights[row] = peak.height + job.pull[row] * peak.delay * peak.delay;
        }
    });
}

} // namespace irsofdma
