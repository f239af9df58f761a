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
    std::vector<Lanes> powers = std::vector<Lanes>(2 * K * L), moments = powers; // in the real parts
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
    void shrink_column(const Frames& frames, index_t user, index_t m, Lanes* squares, bool last)
    {
        const Lanes* column = &columns[(user * C + m) * L];
        for (index_t l = 0; l < L; ++l)
            pull[l].set(column[l].conj() * belief.ridge[l].re);
        for (index_t l = 0; l < L; ++l) {
            const Lanes mean = column[l] - dot(&belief.matrix(l, 0), pull.data(), L);
            squares[l].re += mean.norm() + belief.variance(l);
            error += belief.variance(l);
            if (last)
                frames.write(job.out + (user * L + l) * C + m, K * L * C, mean);
        }
    }

    void shrink_part(const Frames& frames, index_t user, index_t part, bool last)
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
                seen = last ? belief.trace(job.band, L) : seen;
            }
            shrink_column(frames, user, m, squares, last);
            in_band += seen;
        }
        for (index_t l = 0; l < L; ++l) {
            squares[l].re /= double(end - begin);
            if (last)
                frames.write(job.moments + (part * job.frames * K + user) * L + l, K * L, squares[l].re);
        }
    }

    void round(const Frames& frames, bool last)
    {
        for (index_t user = 0; user < K; ++user) {
            error = in_band = Reals{};
            for (index_t part = 0; part < 2; ++part)
                shrink_part(frames, user, part, last);
            frames.write(job.errors + user, K, error);
            frames.write(job.errors + job.frames * K + user, K, in_band);
        }
        for (index_t first : { index_t(0), K * L })
            blend_powers(job.blend + first, 2 * K * L, &moments[first], K, L, &powers[first]);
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
            for (index_t left = job.rounds; left > 0; --left)
                shrinker.round(frames, left == 1);
        }
    });
}

template void shrink_taps(const Shrink<cf32>&);
template void shrink_taps(const Shrink<cf64>&);

} // namespace irsofdma
