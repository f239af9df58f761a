#include "gaussian.h"
#include "kernels.h"

namespace irsofdma {
namespace {

using namespace mmse;

constexpr double kLeastRidge = 1e-9; // of the mean information, so that singular equations have a solution

// One user's cells as a linear function of x = (u, d), given g.
struct Regression {
    const Cascade& job;
    const index_t L = job.taps, M = job.subsurfaces, n = M + L;
    Gaussian belief{ n };
    std::vector<Lanes> g = std::vector<Lanes>(M * L), x = std::vector<Lanes>(n), model{}, tones{};
    index_t count = 0;

    void build(const Frames& frames, index_t user)
    {
        const index_t first = job.bounds[user];
        count = job.bounds[user + 1] - first;
        if (index_t(tones.size()) < count) {
            tones.resize(count);
            model.resize(n * count);
        }
        for (index_t c = 0; c < count; ++c) {
            const cf64* row = job.rows + (first + c) * L;
            tones[c].set(frames.read(job.tones + first + c, job.cells));
            for (index_t m = 0; m < M; ++m) {
                Lanes response{};
                for (index_t l = 0; l < L; ++l)
                    response.add_product(g[m * L + l], row[l]);
                model[m * count + c].set(response * job.reflections[(first + c) * M + m]);
            }
            for (index_t l = 0; l < L; ++l)
                model[(M + l) * count + c].set(broadcast(row[l]));
        }
    }

    void correlate(Reals weight)
    {
        for (index_t i = 0; i < n; ++i) {
            x[i].set(dot(tones.data(), &model[i * count], count) * weight);
            for (index_t j = 0; j <= i; ++j)
                belief.matrix(i, j).set(dot(&model[j * count], &model[i * count], count) * weight);
        }
    }

    Reals misfit() const
    {
        Reals sum{};
        for (index_t c = 0; c < count; ++c) {
            Lanes fitted{};
            for (index_t i = 0; i < n; ++i)
                fitted.add_product(model[i * count + c], x[i]);
            sum += (tones[c] - fitted).norm();
        }
        return sum;
    }
};

struct Pass {
    const SequentialPass& job;
    const index_t K = job.users, L = job.taps, M = job.subsurfaces;
    Regression user{ job };
    Gaussian direct{ L }, common{ L };
    // For each user, the sums over its cells of conj(row) row: plain, and weighted by the mean |reflection|^2.
    std::vector<cf64> plain = std::vector<cf64>(K * L * L), reflected = plain;
    std::vector<Lanes> sizes = std::vector<Lanes>(M); // each g_m's mean square in `re`, and in the band in `im`

    void sum_information()
    {
        for (index_t k = 0; k < K; ++k) {
            for (index_t c = job.bounds[k]; c < job.bounds[k + 1]; ++c) {
                double power = 0;
                for (index_t m = 0; m < M; ++m)
                    power += std::norm(job.reflections[c * M + m]) / M;
                for (index_t i = 0; i < L; ++i) {
                    for (index_t j = 0; j < L; ++j) {
                        const cf64 term = product(std::conj(job.rows[c * L + i]), job.rows[c * L + j]);
                        plain[(k * L + i) * L + j] += term;
                        reflected[(k * L + i) * L + j] += term * power;
                    }
                }
            }
        }
    }

    void note(const Frames& frames, index_t k, index_t which, Reals value) const
    {
        frames.write(job.statistics + which * job.frames * K + k, K, value);
    }

    // Adds how much of `belief` the data determined, and how much they left undecided.
    static void count_shares(Gaussian& belief, Reals& determined, Reals& undecided)
    {
        for (index_t i = 0, n = belief.ridge.size(); i < n; ++i) {
            Reals squares{};
            for (index_t j = 0; j < n; ++j)
                squares += belief.matrix(i, j).norm() * belief.ridge[j].re;
            determined += 1 - belief.variance(i) * belief.ridge[i].re;
            undecided += (belief.variance(i) - squares) * belief.ridge[i].re;
        }
    }

    void find_common(const Frames& frames)
    {
        const Reals weight = frames.read(job.weights, K);
        Lanes *const d = &user.x[M], *const g = user.g.data();
        std::fill_n(d, L, Lanes{});
        std::fill_n(g, M * L, Lanes{});
        for (index_t c = 0; c < job.bounds[1]; ++c) {
            const Lanes tone = frames.read(job.tones + c, job.cells) * weight;
            for (index_t l = 0; l < L; ++l) {
                const Lanes pulled = tone * std::conj(job.rows[c * L + l]);
                d[l].set(d[l] + pulled);
                for (index_t m = 0; m < M; ++m)
                    g[m * L + l].add_product(pulled, std::conj(job.reflections[c * M + m]));
            }
        }
        for (index_t l = 0; l < L; ++l) {
            direct.ridge[l].re = 1 / frames.read(job.direct + l, K * L);
            common.ridge[l].re = 1 / frames.read(job.common + l, L);
        }
        direct.set_information(plain.data(), weight);
        direct.factorise();
        direct.solve(d);
        direct.invert();
        common.set_information(reflected.data(), weight);
        common.factorise();
        for (index_t m = 0; m < M; ++m)
            common.solve(g + m * L);
        common.invert();
    }

    // Writes user k's channel and mean squares. `belief` ends with the covariance of its d.
    void write_user(const Frames& frames, index_t k, Gaussian& belief, Reals error, Reals in_band)
    {
        const index_t first = belief.ridge.size() - L, stride = K * L * (M + 1);
        for (index_t l = 0; l < L; ++l) {
            cf64* const row = job.out + (k * L + l) * (M + 1);
            frames.write(row, stride, user.x[M + l]);
            for (index_t m = 0; m < M; ++m) {
                Lanes tap{};
                tap.add_product(user.g[m * L + l], user.x[m]);
                frames.write(row + 1 + m, stride, tap);
            }
            frames.write(job.own_direct + k * L + l, K * L, user.x[M + l].norm() + belief.variance(first + l));
            error += belief.variance(first + l);
        }
        note(frames, k, job.kMisfit, user.misfit());
        note(frames, k, job.kError, error);
        note(frames, k, job.kBandError, in_band + belief.trace(job.band, L));
    }

    void fit_reference(const Frames& frames, Reals& unsure, Reals& unsure_in_band)
    {
        find_common(frames);
        Reals determined{}, undecided{};
        count_shares(direct, determined, undecided);
        unsure_in_band = common.trace(job.band, L);
        for (index_t l = 0; l < L; ++l) {
            const Reals share = common.variance(l) * common.ridge[l].re;
            determined += double(M) * (1 - share);
            undecided += double(M) * share * (1 - share);
            unsure += common.variance(l);
            Reals power{};
            for (index_t m = 0; m < M; ++m)
                power += user.g[m * L + l].norm();
            frames.write(job.own_common + l, L, power / double(M) + common.variance(l));
        }
        for (index_t m = 0; m < M; ++m) {
            const Lanes* g = &user.g[m * L];
            sizes[m].set({ unsure + dot(g, g, L).re, unsure_in_band });
            for (index_t i = 0; i < L; ++i) {
                Lanes seen{};
                for (index_t j = 0; j < L; ++j)
                    seen.add_product(g[j], job.band[i * L + j]);
                sizes[m].im += dot(&seen, g + i, 1).re;
                frames.write(job.g + m * L + i, M * L, g[i]);
            }
            user.x[m].set(broadcast(1));
        }
        user.build(frames, 0);
        write_user(frames, 0, direct, unsure * double(M), unsure_in_band * double(M));
        frames.write(job.own_links, K, Reals{} + 1);
        note(frames, 0, job.kRaised, Reals{} + 1);
        note(frames, 0, job.kDetermined, determined);
        note(frames, 0, job.kUndecided, undecided);
    }

    void fit_other(const Frames& frames, index_t k, Reals unsure, Reals unsure_in_band)
    {
        Gaussian& belief = user.belief;
        const Reals weight = frames.read(job.weights + k, K), link = frames.read(job.links + k, K);
        user.build(frames, k);
        const Reals raised = 1 + weight * link * common.trace(&reflected[k * L * L], L) * (double(M) / user.count);
        user.correlate(weight / raised);
        for (index_t i = 0; i < M + L; ++i)
            belief.ridge[i].re = 1 / (i < M ? link : frames.read(job.direct + k * L + i - M, K * L));
        belief.factorise();
        belief.solve(user.x.data());
        belief.invert();
        Reals error{}, in_band{}, power{}, determined{}, undecided{};
        for (index_t m = 0; m < M; ++m) {
            error += user.x[m].norm() * unsure + sizes[m].re * belief.variance(m);
            in_band += user.x[m].norm() * unsure_in_band + sizes[m].im * belief.variance(m);
            power += user.x[m].norm() + belief.variance(m);
        }
        count_shares(belief, determined, undecided);
        write_user(frames, k, belief, error, in_band);
        frames.write(job.own_links + k, K, power / double(M));
        note(frames, k, job.kRaised, raised);
        note(frames, k, job.kDetermined, determined);
        note(frames, k, job.kUndecided, undecided);
    }
};

} // namespace

void sequential_pass(const SequentialPass& job)
{
    Pass pass{ job };
    pass.sum_information();
    dispatch([&] {
        for (index_t first = 0; first < job.frames; first += kLanes) {
            const Frames frames(first, job.frames);
            Reals unsure{}, unsure_in_band{}; // the error of each g_m
            pass.fit_reference(frames, unsure, unsure_in_band);
            for (index_t k = 1; k < job.users; ++k)
                pass.fit_other(frames, k, unsure, unsure_in_band);
        }
    });
}

void link_misfit(const LinkMisfit& job)
{
    Regression user{ job };
    dispatch([&] {
        for (index_t first = 0; first < job.frames; first += kLanes) {
            const Frames frames(first, job.frames);
            for (index_t i = 0, size = user.g.size(); i < size; ++i)
                user.g[i].set(frames.read(job.g + i, size));
            for (index_t k = 0; k < job.users; ++k) {
                user.build(frames, k);
                user.correlate(Reals{} + 1);
                Reals total{};
                for (index_t i = 0; i < user.n; ++i)
                    total += user.belief.matrix(i, i).re;
                for (Lanes& ridge : user.belief.ridge)
                    ridge.re = total * (kLeastRidge / user.n);
                user.belief.factorise();
                user.belief.solve(user.x.data());
                frames.write(job.out + k, job.users, user.misfit());
            }
        }
    });
}

} // namespace irsofdma
