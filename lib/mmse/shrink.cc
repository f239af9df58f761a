#include "gaussian.h"
#include "kernels.h"
#include "support/tap_powers.h"

namespace irsofdma {
namespace {

using namespace mmse;

template <class Complex>
struct Shrinker {
    const Shrink<Complex>& job;
    const index_t K = job.users, L = job.taps, C = job.columns;
    Gaussian belief{ L };
    std::vector<Lanes> columns = std::vector<Lanes>(K * C * L), pull = std::vector<Lanes>(L);
    std::vector<Lanes> powers = std::vector<Lanes>(2 * K * L), moments = powers, next = powers; // in the real parts
    Reals error{}, in_band{};

    void read(const Frames& frames)
    {
        for (index_t k = 0; k < K; ++k)
            for (index_t l = 0; l < L; ++l)
                for (index_t m = 0; m < C; ++m)
                    columns[(k * C + m) * L + l].set(frames.read(job.in + (k * L + l) * C + m, K * L * C));
        for (index_t i = 0; i < 2 * K * L; ++i)
            powers[i].re = Reals{} + job.powers[i];
    }

    // The mean is x - covariance (x / powers), which stays exact where the noise vanishes.
    void shrink_column(const Frames& frames, index_t user, index_t m, Lanes* squares)
    {
        const Lanes* column = &columns[(user * C + m) * L];
        for (index_t l = 0; l < L; ++l)
            pull[l].set(column[l].conj() * belief.ridge[l].re);
        for (index_t l = 0; l < L; ++l) {
            const Lanes mean = column[l] - dot(&belief.matrix(l, 0), pull.data(), L);
            squares[l].re += mean.norm() + belief.variance(l);
            error += belief.variance(l);
            frames.write(job.out + (user * L + l) * C + m, K * L * C, mean);
        }
    }

    void shrink_part(const Frames& frames, index_t user, index_t part)
    {
        const index_t begin = part, end = part ? C : 1, place = (part * K + user) * L;
        Lanes* const squares = &moments[place];
        for (index_t l = 0; l < L; ++l) {
            belief.ridge[l].re = 1 / powers[place + l].re;
            squares[l].re = Reals{};
        }
        Reals seen{};
        for (index_t m = begin; m < end; ++m) {
            if (m == begin || job.column_weights[m] != job.column_weights[m - 1]) {
                const Reals weight = frames.read(job.weights + user, K) * job.column_weights[m];
                belief.set_information(job.information + user * L * L, weight);
                belief.factorise();
                belief.invert();
                seen = belief.trace(job.band, L);
            }
            shrink_column(frames, user, m, squares);
            in_band += seen;
        }
        for (index_t l = 0; l < L; ++l) {
            squares[l].re /= double(end - begin);
            frames.write(job.moments + (part * job.frames * K + user) * L + l, K * L, squares[l].re);
        }
    }

    void round(const Frames& frames)
    {
        for (index_t user = 0; user < K; ++user) {
            error = in_band = Reals{};
            for (index_t part = 0; part < 2; ++part)
                shrink_part(frames, user, part);
            frames.write(job.errors + user, K, error);
            frames.write(job.errors + job.frames * K + user, K, in_band);
        }
    }

    // Returns whether any frame has new powers. The others keep theirs, and so repeat their result.
    bool learn()
    {
        for (index_t first : { index_t(0), K * L })
            blend_powers(job.blend + first, 2 * K * L, &moments[first], K, L, &next[first]);
        auto moved = Reals{} != 0;
        for (index_t i = 0; i < 2 * K * L; ++i)
            moved |= (next[i].re > job.settled * powers[i].re) | (powers[i].re > job.settled * next[i].re);
        for (index_t i = 0; i < 2 * K * L; ++i)
            powers[i].re = moved ? next[i].re : powers[i].re;
        return moved[0] | moved[1] | moved[2] | moved[3];
    }
};

} // namespace

template <class Complex>
void shrink_taps(const Shrink<Complex>& job)
{
    Shrinker<Complex> shrinker{ job };
    dispatch([&] {
        for (index_t first = 0; first < job.frames; first += kLanes) {
            const Frames frames(first, job.frames);
            shrinker.read(frames);
            index_t left = job.rounds;
            do
                shrinker.round(frames);
            while (--left && shrinker.learn());
        }
    });
}

template void shrink_taps(const Shrink<cf32>&);
template void shrink_taps(const Shrink<cf64>&);

} // namespace irsofdma
