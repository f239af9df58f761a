// One step on the cascaded model. estimation/solvers/cascade.py derives it, and the numbers below are its own.
//
// With J = A^H A, and with G and U the matrices that convolve each sub-surface's taps by g and by u, a pair of
// an antenna and a user has the channel h = (d, G u) = (d, U g).
#include "block_system.h"
#include "kernels.h"

namespace irsofdma {
namespace {

using namespace solvers;

// One antenna's g, one user's u, or one pair's d, within a group of columns.
struct Unknowns {
    index_t node, first, taps, size; // the block in the system (-1 if held), and the place in a frame's row
};

// What four frames bring and get, in the order of the job's arrays.
struct Lanes {
    const CascadeStep& job;
    const index_t pairs = job.antennas * job.users, unknowns = job.unknowns();
    Matrix correlations{ pairs, job.columns * job.taps }, x{ unknowns, 1 }, means{ unknowns, 1 };
    Matrix weights{ pairs, 1 }, precisions{ unknowns, 1 }, variances{ unknowns, 1 }; // in the real parts
    Matrix explained{ pairs, 1 }, fitted{ pairs, 1 };                                // likewise
    Matrix channels{ pairs, job.columns * job.taps };
    std::vector<Matrix> spreads = std::vector<Matrix>(pairs, Matrix(job.taps, job.taps)); // the error's covariance
    Real undecided{};

    void read(const Frames& frames)
    {
        const index_t size = correlations.columns;
        for (index_t pair = 0; pair < pairs; ++pair) {
            weights(pair).re = frames.read(job.weights + pair, pairs);
            for (index_t i = 0; i < size; ++i)
                correlations(pair, i).set(frames.read(job.correlations + pair * size + i, pairs * size));
        }
        for (index_t i = 0; i < unknowns; ++i) {
            x(i).set(frames.read(job.from + i, unknowns));
            means(i).set(frames.read(job.means + i, unknowns));
            precisions(i).re = 1 / frames.read(job.powers + i, unknowns);
        }
        explained.clear();
        fitted.clear();
        for (Matrix& spread : spreads)
            spread.clear();
        undecided = Real{};
    }

    void write(const Frames& frames) const
    {
        const index_t size = channels.columns;
        for (index_t pair = 0; pair < pairs; ++pair) {
            for (index_t c = 0; c < job.columns; ++c)
                for (index_t l = 0; l < job.taps; ++l)
                    frames.write(job.channels + pair * size + l * job.columns + c, pairs * size, channels(pair, c * job.taps + l));
            Real error{};
            for (index_t l = 0; l < job.taps; ++l)
                error += spreads[pair](l, l).re;
            const Real figures[] = { error, trace(job.band, spreads[pair]), explained(pair).re, fitted(pair).re };
            for (index_t i = 0; i < 4; ++i)
                frames.write(job.figures + i * job.frames * pairs + pair, pairs, figures[i]);
        }
        for (index_t i = 0; i < unknowns; ++i) {
            frames.write(job.to + i, unknowns, x(i));
            frames.write(job.variances + i, unknowns, variances(i).re);
        }
        frames.write(job.undecided, 1, undecided);
    }
};

// The unknowns of one group of columns, and their equations.
class Group {
public:
    Group(Lanes& lanes, index_t index)
        : lanes_(lanes), job_(lanes.job), index_(index), taps_(job_.taps), side_(job_.width * taps_),
          direct_(index ? 0 : taps_), surfaces_(job_.width - !index), by_u_(surfaces_ * job_.irs_taps() * job_.moves_g, side_),
          by_g_(surfaces_ * job_.user_taps, side_), pull_(side_, 1)
    {
        const index_t all = job_.columns - 1, first = index ? index * job_.width - 1 : 0;
        const auto add = [&](std::vector<Unknowns>& side, index_t count, index_t start, index_t taps, bool moves) {
            for (index_t i = 0; i < count; ++i)
                side.push_back(unknowns(start + (i * all + first) * taps, taps, surfaces_ * taps, moves));
        };
        for (index_t pair = 0; pair < lanes.pairs; ++pair)
            d_.push_back(unknowns(job_.first_direct() + pair * taps_, taps_, direct_, true));
        // The side that is eliminated last fills up and is inverted whole, so it should be the smaller one.
        const bool g_first = job_.antennas > 1 && job_.antennas * job_.irs_taps() > job_.users * job_.user_taps;
        if (g_first)
            add(g_, job_.antennas, 0, job_.irs_taps(), job_.moves_g);
        add(u_, job_.users, job_.first_link(), job_.user_taps, true);
        if (!g_first)
            add(g_, job_.antennas, 0, job_.irs_taps(), job_.moves_g);
    }

    void step()
    {
        system_.clear();
        each_pair([&](const Pair& pair) { add_pilots(pair); });
        for (const Unknowns& own : moving_)
            add_prior(own);
        if (job_.moves_g) {
            each_pair([&](const Pair& pair) { add_doubt(pair, pair.g, pair.u); });
            each_pair([&](const Pair& pair) { add_doubt(pair, pair.u, pair.g); });
        }
        system_.solve();
        each_pair([&](const Pair& pair) { count_fitted(pair); });
        take_solution();
        each_pair([&](const Pair& pair) { add_figures(pair); });
    }

private:
    struct Pair {
        index_t index;
        const Unknowns &g, &u, &d;
        const cf64* information; // J
        Real weight;
    };

    Lanes& lanes_;
    const CascadeStep& job_;
    const index_t index_, taps_, side_, direct_, surfaces_;
    BlockSystem system_;
    std::vector<Unknowns> g_, u_, d_, moving_;
    Matrix by_u_, by_g_, pull_;

    Unknowns unknowns(index_t first, index_t taps, index_t size, bool moves)
    {
        if (!moves || !size)
            return { -1, first, taps, size };
        return moving_.emplace_back(Unknowns{ system_.add(size), first, taps, size });
    }

    template <class Visit>
    void each_pair(const Visit& visit)
    {
        for (index_t pair = 0; pair < lanes_.pairs; ++pair) {
            const index_t user = pair % job_.users;
            const cf64* information = job_.information + (index_ * job_.users + user) * side_ * side_;
            visit(Pair{ pair, g_[pair / job_.users], u_[user], d_[pair], information, lanes_.weights(pair).re });
        }
    }

    const Z& tap(const Unknowns& of, index_t surface, index_t i) const { return lanes_.x(of.first + surface * of.taps + i); }
    index_t place(index_t surface, index_t tap) const { return direct_ + surface * taps_ + tap; } // in h
    Z* channel(const Pair& pair) { return &lanes_.channels(pair.index, index_ * side_); }
    const Z* correlations(const Pair& pair) const { return &lanes_.correlations(pair.index, index_ * side_); }

    // Sets h = (0, g * u).
    void convolve(const Pair& pair)
    {
        Z* const h = channel(pair);
        for (index_t r = 0; r < side_; ++r)
            h[r].set(Z{});
        for (index_t m = 0; m < surfaces_; ++m)
            for (index_t i = 0; i < pair.g.taps; ++i)
                for (index_t j = 0; j < pair.u.taps; ++j)
                    h[place(m, i + j)].add_product(tap(pair.g, m, i), tap(pair.u, m, j));
    }

    // The first `count` terms of row r of J h.
    Z image(const Pair& pair, index_t r, index_t count)
    {
        const Z* const h = channel(pair);
        Z even{}, odd{};
        for (index_t s = 0; s + 1 < count; s += 2) {
            even.add_product(h[s], pair.information[r * side_ + s]);
            odd.add_product(h[s + 1], pair.information[r * side_ + s + 1]);
        }
        if (count % 2)
            even.add_product(h[count - 1], pair.information[r * side_ + count - 1]);
        return even + odd;
    }

    // With X the convolution by `other`, sets half = weight X^H J.
    void correlate(const Pair& pair, const Unknowns& own, const Unknowns& other, Matrix& half)
    {
        for (index_t m = 0; m < surfaces_; ++m) {
            const Z* const taps = &tap(other, m, 0);
            for (index_t i = 0; i < own.taps; ++i) {
                const cf64* const entries = pair.information + place(m, i) * side_;
                for (index_t s = 0; s < side_; ++s) {
                    Z sum{};
                    for (index_t j = 0; j < other.taps; ++j)
                        sum.add_product(taps[j].conj(), entries[j * side_ + s]);
                    half(m * own.taps + i, s).set(sum * pair.weight);
                }
            }
        }
    }

    // The terms half X, in the rows of `rows` and the columns of `own`.
    template <class Take>
    void terms_between(const Unknowns& rows, const Matrix& half, const Unknowns& own, const Unknowns& other, const Take& take)
    {
        Matrix& block = system_.block(rows.node, own.node);
        for (index_t m = 0; m < surfaces_; ++m) {
            for (index_t i = 0; i < own.taps; ++i) {
                const index_t column = m * own.taps + i, diagonal = rows.node == own.node ? column : -1;
                for (index_t r = std::max<index_t>(diagonal, 0); r < rows.size; ++r) {
                    Z term{};
                    for (index_t j = 0; j < other.taps; ++j)
                        term.add_product(half(r, place(m, i + j)), tap(other, m, j));
                    take(block(r, column), term, r == diagonal);
                }
            }
        }
    }

    template <class Take>
    void terms_of_link(const Pair& pair, const Unknowns& own, const Unknowns& other, Matrix& half, const Take& take)
    {
        correlate(pair, own, other, half);
        terms_between(own, half, own, other, take);
        if (!direct_)
            return;
        Matrix& block = system_.block(own.node, pair.d.node);
        for (index_t r = 0; r < own.size; ++r)
            for (index_t l = 0; l < direct_; ++l)
                take(block(r, l), half(r, l), false);
    }

    // Calls take(the system's entry, term, whether it is on the diagonal) for the lower triangle of one pair's
    // weight B^H J B.
    template <class Take>
    void each_term(const Pair& pair, const Take& take)
    {
        for (index_t i = 0; i < direct_; ++i) {
            Matrix& block = system_.block(pair.d.node, pair.d.node);
            for (index_t j = 0; j <= i; ++j)
                take(block(i, j), Z{ pair.weight, Real{} } * pair.information[i * side_ + j], i == j);
        }
        if (!surfaces_)
            return;
        terms_of_link(pair, pair.u, pair.g, by_g_, take);
        if (!job_.moves_g)
            return;
        terms_of_link(pair, pair.g, pair.u, by_u_, take);
        if (pair.g.node > pair.u.node)
            terms_between(pair.g, by_u_, pair.u, pair.g, take);
        else
            terms_between(pair.u, by_g_, pair.g, pair.u, take);
    }

    // Adds X^H pull to the target of `own`.
    void add_target(const Unknowns& own, const Unknowns& other)
    {
        for (index_t m = 0; m < surfaces_; ++m)
            for (index_t i = 0; i < own.taps; ++i)
                for (index_t j = 0; j < other.taps; ++j)
                    system_.target(own.node)(m * own.taps + i).add_product(tap(other, m, j).conj(), pull_(place(m, i + j)));
    }

    // What one pair's pilots add to equation (3).
    void add_pilots(const Pair& pair)
    {
        each_term(pair, [](Z& entry, const Z& term, bool) { entry.set(entry + term); });
        if (job_.moves_g)
            convolve(pair);
        for (index_t r = 0; r < side_; ++r)
            pull_(r).set((correlations(pair)[r] + image(pair, r, job_.moves_g ? side_ : 0)) * pair.weight);
        for (index_t l = 0; l < direct_; ++l)
            system_.target(pair.d.node)(l).set(pull_(l));
        add_target(pair.u, pair.g);
        if (job_.moves_g)
            add_target(pair.g, pair.u);
    }

    // The degrees of freedom that the fit takes from a pair's tones: the trace of weight B^H J B N^-1.
    void count_fitted(const Pair& pair)
    {
        Real sum{};
        each_term(pair, [&](const Z& covariance, const Z& term, bool diagonal) {
            sum += dot_real(covariance, term) * (diagonal ? 1.0 : 2.0);
        });
        lanes_.fitted(pair.index).re += sum;
    }

    void add_prior(const Unknowns& own)
    {
        Matrix& block = system_.block(own.node, own.node);
        for (index_t i = 0; i < own.size; ++i) {
            block(i, i).re += lanes_.precisions(own.first + i).re;
            system_.target(own.node).add(i, 0, lanes_.means(own.first + i) * lanes_.precisions(own.first + i).re);
        }
    }

    // Equation (4): what the variance of each tap of `other`, 1 / N_jj, adds to the block of `own`.
    void add_doubt(const Pair& pair, const Unknowns& own, const Unknowns& other)
    {
        if (!surfaces_)
            return;
        Matrix &block = system_.block(own.node, own.node), &others = system_.block(other.node, other.node);
        for (index_t m = 0; m < surfaces_; ++m) {
            for (index_t j = 0; j < other.taps; ++j) {
                const Z doubt{ pair.weight / others(m * other.taps + j, m * other.taps + j).re, Real{} };
                for (index_t r = 0; r < own.taps; ++r)
                    for (index_t s = 0; s <= r; ++s)
                        block.add(m * own.taps + r, m * own.taps + s, doubt * pair.information[place(m, r + j) * side_ + place(m, s + j)]);
            }
        }
    }

    void take_solution()
    {
        const auto precision = [&](index_t node, index_t i) { return lanes_.precisions(moving_[node].first + i).re; };
        for (const Unknowns& own : moving_) {
            const Matrix& covariance = system_.block(own.node, own.node);
            for (index_t i = 0; i < own.size; ++i) {
                lanes_.x(own.first + i).set(system_.solution(own.node)(i));
                lanes_.variances(own.first + i).re = covariance(i, i).re;
                lanes_.undecided += covariance(i, i).re * precision(own.node, i);
            }
        }
        system_.each_block([&](index_t i, index_t j, const Matrix& covariance) {
            Real sum{};
            for (index_t r = 0; r < covariance.rows; ++r)
                for (index_t s = 0; s < covariance.columns; ++s)
                    sum += dot_real(covariance(r, s) * precision(i, r), covariance(r, s) * precision(j, s));
            lanes_.undecided -= i == j ? sum : 2 * sum;
        });
    }

    static Real dot_real(const Z& a, const Z& b) { return a.re * b.re + a.im * b.im; }

    // Equation (5): adds the covariance of each g_m * u_m to the pair's spread. Only its Hermitian part counts.
    void add_spread(const Pair& pair)
    {
        const Unknowns &g = pair.g, &u = pair.u;
        const Matrix& uu = system_.block(u.node, u.node);
        const Matrix* const gg = job_.moves_g ? &system_.block(g.node, g.node) : nullptr;
        const Matrix* const mixed = gg ? &system_.block(std::max(g.node, u.node), std::min(g.node, u.node)) : nullptr;
        for (index_t m = 0; m < surfaces_; ++m) {
            const index_t of_g = m * g.taps, of_u = m * u.taps;
            for (index_t j = 0; j < u.taps; ++j) {
                for (index_t jj = 0; jj < u.taps; ++jj) {
                    const Z variance = uu(of_u + j, of_u + jj), moment = variance + times(tap(u, m, j), tap(u, m, jj).conj());
                    for (index_t i = 0; i < g.taps; ++i) {
                        Z* const row = &lanes_.spreads[pair.index](i + j, jj);
                        Z before_g = times(tap(g, m, i), variance);
                        if (gg) {
                            const Z gu = g.node > u.node ? (*mixed)(of_g + i, of_u + jj) : (*mixed)(of_u + jj, of_g + i).conj();
                            before_g.add_product(gu + gu, tap(u, m, j));
                            for (index_t ii = 0; ii < g.taps; ++ii)
                                row[ii].add_product(moment, (*gg)(of_g + i, of_g + ii));
                        }
                        for (index_t ii = 0; ii < g.taps; ++ii)
                            row[ii].add_product(before_g, tap(g, m, ii).conj());
                    }
                }
            }
        }
    }

    // The pair's channel, its errors, and the energy that it explains, 2 Re(h^H correlations) - h^H J h.
    void add_figures(const Pair& pair)
    {
        convolve(pair);
        Z* const h = channel(pair);
        for (index_t i = 0; i < direct_; ++i) {
            h[i].set(tap(pair.d, 0, i));
            for (index_t j = 0; j < direct_; ++j)
                lanes_.spreads[pair.index].add(i, j, system_.block(pair.d.node, pair.d.node)(i, j));
        }
        if (surfaces_)
            add_spread(pair);
        Real explained{};
        for (index_t r = 0; r < side_; ++r) // J is Hermitian, so the terms left of its diagonal count twice
            explained += 2 * dot_real(h[r], correlations(pair)[r] - image(pair, r, r)) -
                         h[r].norm() * pair.information[r * side_ + r].real();
        lanes_.explained(pair.index).re += explained;
    }
};

} // namespace

void cascade_step(const CascadeStep& job)
{
    Lanes lanes{ job };
    std::vector<Group> groups;
    groups.reserve(job.columns / job.width);
    for (index_t index = 0; index < job.columns / job.width; ++index)
        groups.emplace_back(lanes, index);
    dispatch([&] {
        for (index_t first = 0; first < job.frames; first += kLanes) {
            const Frames frames(first, job.frames);
            lanes.read(frames);
            for (Group& group : groups)
                group.step();
            lanes.write(frames);
        }
    });
}

} // namespace irsofdma
