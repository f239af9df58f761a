#include "gaussian.h"
#include "kernels.h"

namespace irsofdma {
namespace {

using namespace mmse;

struct Shrinker {
    const Shrink& job;
    const index_t K = job.users, L = job.taps, C = job.columns;
    Gaussian belief{ L };
    std::vector<Lanes> column = std::vector<Lanes>(L), pull = column, moments = column;
    Reals error{}, in_band{};

    // The mean is x - covariance (x / powers), which stays exact where the noise vanishes.
    void shrink_column(const Frames& frames, index_t first)
    {
        for (index_t l = 0; l < L; ++l) {
            column[l].set(frames.read(job.in + first + l * C, K * L * C));
            pull[l].set(column[l].conj() * belief.ridge[l].re);
        }
        for (index_t l = 0; l < L; ++l) {
            const Lanes mean = column[l] - dot(&belief.matrix(l, 0), pull.data(), L);
            moments[l].re += mean.norm() + belief.variance(l);
            error += belief.variance(l);
            frames.write(job.out + first + l * C, K * L * C, mean);
        }
    }

    void shrink_part(const Frames& frames, index_t user, index_t part)
    {
        const index_t begin = part, end = part ? C : 1, place = (part * job.frames * K + user) * L;
        for (index_t l = 0; l < L; ++l) {
            belief.ridge[l].re = 1 / frames.read(job.powers + place + l, K * L);
            moments[l].re = Reals{};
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
            shrink_column(frames, user * L * C + m);
            in_band += seen;
        }
        for (index_t l = 0; l < L; ++l)
            frames.write(job.moments + place + l, K * L, moments[l].re / double(end - begin));
    }
};

} // namespace

void shrink_taps(const Shrink& job)
{
    Shrinker shrinker{ job };
    dispatch([&] {
        for (index_t first = 0; first < job.frames; first += kLanes) {
            const Frames frames(first, job.frames);
            for (index_t user = 0; user < job.users; ++user) {
                shrinker.error = shrinker.in_band = Reals{};
                for (index_t part = 0; part < 2; ++part)
                    shrinker.shrink_part(frames, user, part);
                frames.write(job.errors + user, job.users, shrinker.error);
                frames.write(job.errors + job.frames * job.users + user, job.users, shrinker.in_band);
            }
        }
    });
}

} // namespace irsofdma
