#include "kernels.h"
#include "matrices.h"
#include <vector>

namespace irsofdma {
namespace {

using namespace matrices;

// Each block has a vector lane. Spare lanes hold zeros, and so add nothing to any sum.
struct Learner {
    const PowerLearning& job;
    const index_t n = job.rows, square = n * n, groups = (job.blocks + kLanes - 1) / kLanes;
    std::vector<Z> seen = lanes(job.seen, job.parts, square), data = lanes(job.data, 1, n);
    std::vector<Z> covariance = std::vector<Z>(groups * square), inverse = covariance, weights = data;
    std::vector<Z> upper = std::vector<Z>(square), outer = upper;
    std::vector<Z> sums = std::vector<Z>(job.parts); // what a part finds in re, and what it would by chance in im

    std::vector<Z> lanes(const cf64* from, index_t count, index_t size) const
    {
        std::vector<Z> values(count * groups * size);
        for (index_t i = 0; i < count; ++i) {
            for (index_t b = 0; b < job.blocks; ++b) {
                Z* to = &values[(i * groups + b / kLanes) * size];
                for (index_t j = 0; j < size; ++j, ++from) {
                    to[j].re[b % kLanes] = from->real();
                    to[j].im[b % kLanes] = from->imag();
                }
            }
        }
        return values;
    }

    void write(const std::vector<Z>& values, index_t size, cf64* to) const
    {
        for (index_t b = 0; b < job.blocks; ++b)
            for (const Z *from = &values[b / kLanes * size], *end = from + size; from < end; ++from)
                *to++ = { from->re[b % kLanes], from->im[b % kLanes] };
    }

    static double total(Real v) { return v[0] + v[1] + v[2] + v[3]; }

    void solve()
    {
        clear(covariance.data(), groups * square);
        for (index_t p = 0; p < job.parts; ++p) {
            const Real power = Real{} + job.powers[p];
            for (index_t row = 0; row < groups * n; ++row)
                for (index_t at = row * n; at <= row * n + row % n; ++at)
                    covariance[at].set(covariance[at] + seen[p * groups * square + at] * power);
        }
        Real trace{};
        for (index_t row = 0; row < groups * n; ++row)
            trace += covariance[row * n + row % n].re;
        const double floor = job.noise + 1e-12 * total(trace) / double(job.blocks * n);
        for (index_t g = 0; g < groups; ++g) {
            for (index_t i = 0; i < n; ++i)
                covariance[g * square + i * n + i].re += floor;
            invert(&covariance[g * square], n, upper.data(), &inverse[g * square]);
            for (index_t i = 0; i < n; ++i) {
                Z sum{};
                for (index_t j = 0; j < n; ++j)
                    sum.add_product(inverse[g * square + i * n + j], data[g * n + j]);
                weights[g * n + i].set(sum);
            }
        }
    }

    // MacKay's update: what a part finds in the data, over what it would find by chance.
    void update()
    {
        clear(sums.data(), job.parts);
        for (index_t g = 0; g < groups; ++g) {
            clear(outer.data(), square);
            for (index_t i = 0; i < n; ++i)
                for (index_t j = 0; j <= i; ++j)
                    add_inner(outer[i * n + j], weights[g * n + i], weights[g * n + j]);
            for (index_t p = 0; p < job.parts; ++p) {
                const Z *part = &seen[(p * groups + g) * square], *own = &inverse[g * square];
                Z below{}, on{};
                const auto add = [&](Z& sum, index_t at) {
                    sum.re += part[at].re * outer[at].re + part[at].im * outer[at].im;
                    sum.im += part[at].re * own[at].re + part[at].im * own[at].im;
                };
                for (index_t i = 0; i < n; ++i) {
                    for (index_t j = 0; j < i; ++j)
                        add(below, i * n + j);
                    add(on, i * n + i);
                }
                sums[p].set(sums[p] + on + below + below);
            }
        }
        for (index_t p = 0; p < job.parts; ++p) {
            const double gain = total(sums[p].re) / (total(sums[p].im) + 1e-30);
            job.powers[p] = std::clamp(job.powers[p] * gain, job.least, job.most);
        }
    }
};

} // namespace

void learn_powers(const PowerLearning& job)
{
    Learner learner{ job };
    dispatch([&] {
        for (index_t round = 0; round <= job.rounds; ++round) {
            if (round)
                learner.update();
            learner.solve();
        }
    });
    learner.write(learner.inverse, job.rows * job.rows, job.inverse);
    learner.write(learner.weights, job.rows, job.weights);
}

} // namespace irsofdma
