// The pass and the step of `fit_cascade`, on a frame in each vector lane.
#pragma once

#include "kernels.h"
#include "matrices.h"
#include "support/tap_powers.h"
#include <vector>

namespace irsofdma::cascade {

using namespace matrices;

constexpr double kPinned = 1e30;

// All that frames carry from step to step. It lies in one array, so that a lane is easily handed on.
class Belief {
    std::vector<Z> values_;

public:
    Z *correlations, *channels; // (users, columns, taps)
    Z *weights, *is_anchor, *prior;
    Z *g, *u, *d;      // (sub-surfaces, taps), (users, sub-surfaces) and (users, taps)
    Z* g_given_users;  // (groups, room for a matrix)
    Z* users_given_g;  // (groups, users, room for a matrix)

    explicit Belief(const CascadeFit& job)
    {
        const index_t groups = job.columns / job.width, side = job.width * job.taps, own = job.width - 1 + job.taps;
        const std::pair<Z**, index_t> parts[] = {
            { &correlations, job.users * job.columns * job.taps },
            { &channels, job.users * job.columns * job.taps },
            { &weights, job.users },
            { &is_anchor, job.users },
            { &prior, job.power_count() },
            { &g, (job.columns - 1) * job.taps },
            { &u, job.users * (job.columns - 1) },
            { &d, job.users * job.taps },
            { &g_given_users, groups * side * side },
            { &users_given_g, groups * job.users * own * own },
        };
        index_t size = 0;
        for (const auto& part : parts)
            size += part.second;
        values_.resize(size);
        size = 0;
        for (const auto& part : parts) {
            *part.first = values_.data() + size;
            size += part.second;
        }
    }
    Belief(const Belief&) = delete;

    void take_lane(index_t lane, const Belief& other, index_t from)
    {
        for (size_t i = 0; i < values_.size(); ++i) {
            values_[i].re[lane] = other.values_[i].re[from];
            values_[i].im[lane] = other.values_[i].im[from];
        }
    }
};

// Columns that are solved together. A user's unknowns in it are its links, then its direct taps.
struct Group {
    index_t index, first; // of the group, and of its first sub-surface
    index_t links, direct, common, own; // how many links, direct taps, taps of g, and unknowns of a user
};

class Solver {
public:
    // What `summarise` and `explain` found, in the real parts.
    std::vector<Z> powers, error, in_band, raised, explained;
    Z determined{}, undecided{}, moved{};

    explicit Solver(const CascadeFit& job)
        : job_(job), users_(job.users), taps_(job.taps), surfaces_(job.columns - 1), side_(job.width * job.taps),
          room_((job.width - 1 + job.taps) * (job.width - 1 + job.taps))
    {
        for (index_t index = 0; index < job.columns / job.width; ++index) {
            const index_t links = job.width - !index, direct = index ? 0 : taps_;
            groups_.push_back({ index, index ? index * job.width - 1 : 0, links, direct, links * taps_, links + direct });
        }
        const index_t own = job.width - 1 + taps_;
        powers.resize(job.power_count());
        for (auto* each : { &error, &in_band, &raised, &explained })
            each->resize(users_);
        for (auto* square : { &common_, &schur_, &upper_, &covariance_, &moments_, &half_, &coupling_, &whitened_ })
            square->resize(side_ * side_);
        block_.resize(room_);
        pull_.resize(users_ * own * side_);
        for (auto* vector : { &target_, &common_target_, &scratch_ })
            vector->resize(side_);
        gg_.resize(surfaces_ * taps_ * taps_);
        ug_.resize(users_ * surfaces_ * taps_);
        uu_.resize(users_ * surfaces_);
        d_variance_.resize(users_ * taps_);
    }

    // g from the anchor alone, then each user with the error of g counted as noise.
    void pass(Belief& b)
    {
        clear(b.g, surfaces_ * taps_);
        for (index_t i = 0; i < users_ * surfaces_; ++i)
            b.u[i].set(b.is_anchor[i / surfaces_]);
        for (const Group& group : groups_)
            step<true>(b, group);
        clear(ug_.data(), ug_.size());
        undecided.re = Real{};
        for (index_t k = 0; k < users_; ++k) {
            Z leaked{};
            for (const Group& group : groups_)
                for (index_t r = 0; r < group.common; ++r)
                    for (index_t s = r / taps_ * taps_, end = s + taps_; s < end; ++s)
                        leaked.add_product(g_given_users(b, group)[r * group.common + s].conj(), row(group, k, r)[s]);
            raised[k].re = 1 + (1 - b.is_anchor[k].re) * b.weights[k].re * leaked.re * link_power(b, k) / job_.tones[k];
        }
        for (const Group& group : groups_)
            for (index_t k = 0; k < users_; ++k)
                user_given_g(b, group, k);
    }

    void step(Belief& b)
    {
        for (const Group& group : groups_)
            step<false>(b, group);
        for (Z& factor : raised)
            factor.re = Real{} + 1;
        undecided.re = Real{};
    }

    // Finds the channels, their errors and the tap powers, and the next step's prior.
    void summarise(Belief& b)
    {
        clear(powers.data(), powers.size());
        Z *common = &powers[users_ * taps_], *links = common + taps_;
        determined.re = moved.re = Real{};
        for (index_t k = 0; k < users_; ++k)
            summarise_direct(b, k);
        const double share = 1.0 / surfaces_;
        for (index_t m = 0; m < surfaces_; ++m) {
            const Z *g = b.g + m * taps_, *gg = &gg_[m * taps_ * taps_];
            Z *banded = scratch_.data(), band_unsure{}, band_energy{};
            Real unsure{}, energy{};
            for (index_t i = 0; i < taps_; ++i) {
                const Real variance = gg[i * taps_ + i].re, left = variance / b.prior[users_ * taps_ + i].re;
                unsure += variance;
                energy += g[i].norm();
                common[i].re += (g[i].norm() + variance) * share;
                determined.re += 1 - left;
                undecided.re += left - left * left;
                Z sum{};
                for (index_t j = 0; j < taps_; ++j) {
                    sum.add_product(g[j], job_.band[i * taps_ + j]);
                    band_unsure.add_product(gg[j * taps_ + i], job_.band[i * taps_ + j]);
                }
                banded[i].set(sum);
                add_inner(band_energy, sum, g[i]);
            }
            for (index_t k = 0; k < users_; ++k) {
                const index_t link = k * surfaces_ + m;
                const Z& u = b.u[link];
                const Real uu = uu_[link].re, power = u.norm() + uu;
                Z cross{}, band_cross{};
                for (index_t i = 0; i < taps_; ++i) {
                    Z tap{};
                    tap.add_product(g[i], u);
                    move(b.channels[(k * job_.columns + m + 1) * taps_ + i], tap);
                    cross.add_product(g[i], ug_[link * taps_ + i]);
                    band_cross.add_product(banded[i], ug_[link * taps_ + i]);
                }
                error[k].re += power * unsure + energy * uu + 2 * (u.re * cross.re + u.im * cross.im);
                in_band[k].re +=
                    power * band_unsure.re + band_energy.re * uu + 2 * (u.re * band_cross.re + u.im * band_cross.im);
                links[k].re += power * share;
                determined.re += (1 - b.is_anchor[k].re) * (1 - uu / link_power(b, k));
            }
        }
        blend(b, 0, users_, taps_);
        blend(b, users_ * taps_, 1, taps_);
        blend(b, users_ * taps_ + taps_, users_, 1);
    }

    // Finds |tones|^2 - |tones - A channels|^2 for each user.
    void explain(const Belief& b)
    {
        for (index_t k = 0; k < users_; ++k) {
            Real sum{};
            for (const Group& group : groups_) {
                const index_t first = k * job_.columns * taps_ + group.index * side_;
                const Z *h = b.channels + first, *seen = b.correlations + first;
                for (index_t r = 0; r < side_; ++r) {
                    const cf64* entries = row(group, k, r - group.direct) - group.direct;
                    Z image = h[r] * (0.5 * entries[r]);
                    for (index_t s = 0; s < r; ++s)
                        image.add_product(h[s], entries[s]);
                    sum += h[r].re * (seen[r].re - image.re) + h[r].im * (seen[r].im - image.im);
                }
            }
            explained[k].re = 2 * sum;
        }
    }

private:
    const CascadeFit& job_;
    const index_t users_, taps_, surfaces_, side_, room_;
    std::vector<Group> groups_;
    std::vector<Z> common_, schur_, upper_, covariance_, moments_, half_, coupling_, whitened_, block_, pull_;
    std::vector<Z> target_, common_target_, scratch_;
    std::vector<Z> gg_, ug_, uu_, d_variance_; // the blocks of the full covariance that the errors need

    // Row r of a user's A^H A. Indices count from the first tap of g; the direct taps have negative ones.
    const cf64* row(const Group& group, index_t k, index_t r) const
    {
        return job_.information + ((group.index * users_ + k) * side_ + group.direct + r) * side_ + group.direct;
    }
    const Z* correlations(const Belief& b, const Group& group, index_t k) const
    {
        return b.correlations + (k * job_.columns + group.first + 1) * taps_;
    }
    Z* g_given_users(const Belief& b, const Group& group) const { return b.g_given_users + group.index * side_ * side_; }
    Z* users_given_g(const Belief& b, const Group& group, index_t k) const
    {
        return b.users_given_g + (group.index * users_ + k) * room_;
    }
    Real link_power(const Belief& b, index_t k) const { return b.prior[users_ * taps_ + taps_ + k].re; }
    Real own_power(const Belief& b, const Group& group, index_t k, index_t a) const
    {
        return a < group.links ? link_power(b, k) : b.prior[k * taps_ + a - group.links].re;
    }
    Z& own_mean(Belief& b, const Group& group, index_t k, index_t a) const
    {
        return a < group.links ? b.u[k * surfaces_ + group.first + a] : b.d[k * taps_ + a - group.links];
    }
    Real& own_variance(const Group& group, index_t k, index_t a)
    {
        return (a < group.links ? uu_[k * surfaces_ + group.first + a] : d_variance_[k * taps_ + a - group.links]).re;
    }
    const Z* half(const Group& group, index_t m) const { return &half_[m * side_ + group.direct]; }

    void move(Z& tap, const Z& to)
    {
        moved.re += (to - tap).norm();
        tap.set(to);
    }

    void blend(Belief& b, index_t first, index_t rows, index_t taps) const
    {
        blend_powers(job_.blend + first, job_.power_count(), &powers[first], rows, taps, b.prior + first);
    }

    void summarise_direct(Belief& b, index_t k)
    {
        const Group& group = groups_[0];
        const Z* given_g = users_given_g(b, group, k) + group.links * (group.own + 1);
        Real total{}, from_g{};
        Z banded{};
        for (index_t i = 0; i < taps_; ++i) {
            const Real variance = d_variance_[k * taps_ + i].re;
            move(b.channels[k * job_.columns * taps_ + i], b.d[k * taps_ + i]);
            powers[k * taps_ + i].re = b.d[k * taps_ + i].norm() + variance;
            determined.re += 1 - variance / b.prior[k * taps_ + i].re;
            total += variance;
            from_g += variance - given_g[i * group.own + i].re;
            for (index_t j = 0; j < taps_; ++j)
                banded.add_product(given_g[i * group.own + j], job_.band[j * taps_ + i]);
        }
        error[k].re = total;
        // What the error of g adds to that of d lies on the user's tones, and so within the band.
        in_band[k].re = (from_g > 0 ? from_g : Real{}) + banded.re;
    }

    // Fills half_ with g_m^H A^H A, and block_ and target_ with a user's equations, were g exact.
    void user_equations(const Belief& b, const Group& group, index_t k, Real weight)
    {
        const Z *g = b.g + group.first * taps_, *seen = correlations(b, group, k);
        const index_t links = group.links, own = group.own;
        for (index_t m = 0; m < links; ++m) {
            Z* out = &half_[m * side_];
            clear(out, side_);
            Z target{};
            for (index_t r = m * taps_; r < (m + 1) * taps_; ++r) {
                const Z factor = g[r].conj();
                const cf64* entries = row(group, k, r) - group.direct;
                for (index_t s = 0; s < side_; ++s)
                    out[s].add_product(factor, entries[s]);
                add_inner(target, seen[r], g[r]);
            }
            target_[m].set(target * weight);
            for (index_t n = 0; n <= m; ++n) {
                Z sum{};
                for (index_t s = n * taps_; s < (n + 1) * taps_; ++s)
                    sum.add_product(half(group, m)[s], g[s]);
                block_[m * own + n].set(sum * weight);
            }
        }
        for (index_t i = 0; i < group.direct; ++i) {
            Z* out = &block_[(links + i) * own];
            for (index_t m = 0; m < links; ++m)
                out[m].set(half_[m * side_ + i].conj() * weight);
            for (index_t j = 0; j <= i; ++j) {
                const cf64 entry = row(group, k, i - taps_)[j - taps_];
                out[links + j].set({ weight * entry.real(), weight * entry.imag() });
            }
            target_[links + i].set(seen[i - taps_] * weight);
        }
    }

    // Adds the prior, and solves for the user's covariance and mean. Leaves the factors of `invert`.
    void solve_user(Belief& b, const Group& group, index_t k)
    {
        const index_t own = group.own;
        const auto pinned = b.is_anchor[k].re > 0;
        for (index_t a = 0; a < own; ++a) {
            Real& entry = block_[a * own + a].re;
            entry += 1 / own_power(b, group, k, a);
            if (a < group.links) {
                entry = pinned ? Real{} + kPinned : entry;
                target_[a].set({ pinned ? Real{} + kPinned : target_[a].re, pinned ? Real{} : target_[a].im });
            }
        }
        invert(block_.data(), own, upper_.data(), users_given_g(b, group, k));
        times_inverse(block_.data(), own, target_.data(), [&](index_t a, const Z& mean) {
            own_mean(b, group, k, a).set(mean);
        });
    }

    // Gives `take` the entries of T^H T x, with T^H in upper_. Leaves conj(T x) in scratch_, and spoils x.
    template <class Take>
    void times_inverse(const Z* lower, index_t size, Z* x, const Take& take)
    {
        for (index_t i = 0; i < size; ++i)
            x[i].im = -x[i].im;
        with_rows<Shape::lower>(x, size, lower, size, size, [&](index_t i, const Z& sum) { scratch_[i].set(sum); });
        with_rows<Shape::upper>(scratch_.data(), size, upper_.data(), size, size, [&](index_t i, const Z& sum) {
            take(i, sum.conj());
        });
    }

    void user_given_g(Belief& b, const Group& group, index_t k)
    {
        user_equations(b, group, k, b.weights[k].re / raised[k].re);
        solve_user(b, group, k);
        const Z* covariance = users_given_g(b, group, k);
        Z* inverse_powers = scratch_.data();
        for (index_t a = 0; a < group.own; ++a)
            inverse_powers[a].re = 1 / own_power(b, group, k, a);
        for (index_t a = 0; a < group.own; ++a) {
            const Real variance = covariance[a * group.own + a].re;
            Real &kept = own_variance(group, k, a), squares{};
            kept = a < group.links ? variance : b.is_anchor[k].re > 0 ? kept : variance;
            for (index_t c = 0; c < group.own; ++c)
                squares += covariance[a * group.own + c].norm() * inverse_powers[c].re;
            undecided.re += (variance - squares) * inverse_powers[a].re;
        }
    }

    // Adds what the two sides' covariances give to the user's block and to the target of g.
    void add_uncertainty(const Belief& b, const Group& group, index_t k, Real weight)
    {
        const Z *of_g = g_given_users(b, group), *of_user = users_given_g(b, group, k);
        for (index_t m = 0; m < group.links; ++m) {
            for (index_t r = m * taps_; r < (m + 1) * taps_; ++r) {
                const cf64* entries = row(group, k, r);
                for (index_t n = 0; n <= m; ++n) {
                    Z sum{};
                    for (index_t s = n * taps_; s < (n + 1) * taps_; ++s)
                        sum.add_product(of_g[r * group.common + s], std::conj(entries[s]));
                    block_[m * group.own + n].set(block_[m * group.own + n] + sum.conj() * weight);
                }
                Z sum{};
                for (index_t j = 0; j < group.direct; ++j)
                    sum.add_product(of_user[m * group.own + group.links + j].conj(), entries[j - taps_]);
                common_target_[r].set(common_target_[r] - sum * weight);
            }
        }
    }

    // Adds a user to the equations of g, and fills coupling_ with the conjugate transpose of its coupling.
    template <bool first>
    void couple(const Belief& b, const Group& group, index_t k, Real weight)
    {
        const index_t links = group.links, own = group.own, common = group.common;
        const Z *g = b.g + group.first * taps_, *u = b.u + k * surfaces_ + group.first;
        const Z* seen = correlations(b, group, k);
        Z* product = scratch_.data() + group.direct; // weighted A^H A times the present cascaded channel
        for (index_t r = -group.direct; r < common; ++r) {
            Z sum{};
            for (index_t n = 0; n < links; ++n)
                add_inner(sum, u[n], half(group, n)[r]);
            product[r].set(sum * weight);
        }
        for (index_t i = 0; i < group.direct; ++i)
            target_[links + i].set(target_[links + i] + product[i - taps_]);
        for (index_t m = 0; m < links; ++m) {
            for (index_t n = 0; n <= m; ++n) {
                Z moment = first ? Z{} : users_given_g(b, group, k)[m * own + n].conj();
                add_inner(moment, u[n], u[m]);
                moments_[n].set(moment * weight);
            }
            const Z link = u[m].conj() * weight;
            for (index_t r = m * taps_; r < (m + 1) * taps_; ++r) {
                const cf64* entries = row(group, k, r);
                add_inner(target_[m], product[r], g[r]);
                add_inner(common_target_[r], seen[r] * weight + product[r], u[m]);
                for (index_t n = 0; n <= m; ++n)
                    for (index_t s = n * taps_; s < std::min((n + 1) * taps_, r + 1); ++s)
                        common_[r * common + s].add_product(moments_[n], entries[s]);
                for (index_t a = 0; a < own; ++a) {
                    Z entry{};
                    if (a < links)
                        add_inner(entry, link, half(group, a)[r]);
                    else
                        entry.add_product(link, entries[a - links - taps_]);
                    coupling_[r * own + a].set(entry);
                }
            }
        }
    }

    // Takes the solved user out of the equations of g, and notes how an error of g pulls on it.
    void eliminate(const Group& group, index_t k)
    {
        const index_t own = group.own, common = group.common;
        Z* whitened = whitened_.data();
        for (index_t r = 0; r < common; ++r) {
            with_rows<Shape::lower>(&coupling_[r * own], own, block_.data(), own, own, [&](index_t a, const Z& sum) {
                whitened[r * own + a].set(sum);
            });
            with_rows(whitened + r * own, own, whitened, own, r + 1, [&](index_t s, const Z& sum) {
                schur_[r * common + s].set(schur_[r * common + s] - sum);
            });
        }
        with_rows(scratch_.data(), own, whitened, own, common, [&](index_t r, const Z& sum) {
            common_target_[r].set(common_target_[r] - sum.conj());
        });
        for (index_t a = 0; a < own; ++a) {
            Z* pull = pull_.data() + (k * own + a) * common;
            with_rows(&upper_[a * own + a], own - a, whitened + a, own, common, [&](index_t r, const Z& sum) {
                pull[r].set(sum);
            });
        }
    }

    // Moves a user by what the new g pulls, and widens its variances by the error of g.
    void back_substitute(Belief& b, const Group& group, index_t k)
    {
        const index_t own = group.own, common = group.common;
        for (index_t a = 0; a < own; ++a) {
            const Z *pull = &pull_[(k * own + a) * common], *g = b.g + group.first * taps_;
            Z shift{};
            for (index_t r = 0; r < common; ++r)
                shift.add_product(pull[r], g[r]);
            own_mean(b, group, k, a).set(own_mean(b, group, k, a) - shift);
            Real variance = users_given_g(b, group, k)[a * own + a].re;
            with_rows<Shape::lower>(pull, common, schur_.data(), common, common, [&](index_t, const Z& sum) {
                variance += sum.norm();
            });
            own_variance(group, k, a) = variance;
            if (a < group.links) {
                Z* ug = &ug_[(k * surfaces_ + group.first + a) * taps_];
                with_rows(pull, common, &covariance_[a * taps_ * common], common, taps_, [&](index_t i, const Z& sum) {
                    ug[i].set(-sum);
                });
            }
        }
    }

    static bool anchors_a_lane(const Belief& b, index_t k)
    {
        bool any = false;
        for (index_t lane = 0; lane < kLanes; ++lane)
            any |= b.is_anchor[k].re[lane] > 0;
        return any;
    }

    // One Gauss-Newton step over both sides. In the `first`, only the anchor has weight and nothing is uncertain.
    template <bool first>
    void step(Belief& b, const Group& group)
    {
        const index_t common = group.common;
        clear(common_.data(), common * common);
        clear(schur_.data(), common * common);
        clear(common_target_.data(), common);
        for (index_t k = 0; k < users_; ++k) {
            if (first && !anchors_a_lane(b, k))
                continue;
            const Real weight = first ? b.weights[k].re * b.is_anchor[k].re : b.weights[k].re;
            user_equations(b, group, k, weight);
            if (!first)
                add_uncertainty(b, group, k, weight);
            couple<first>(b, group, k, weight);
            solve_user(b, group, k);
            eliminate(group, k);
        }
        for (index_t r = 0; r < common; ++r) {
            common_[r * common + r].re += 1 / b.prior[users_ * taps_ + r % taps_].re;
            for (index_t s = 0; s <= r; ++s)
                schur_[r * common + s].set(schur_[r * common + s] + common_[r * common + s]);
        }
        invert(common_.data(), common, upper_.data(), g_given_users(b, group));
        invert(schur_.data(), common, upper_.data(), covariance_.data());
        times_inverse(schur_.data(), common, common_target_.data(), [&](index_t r, const Z& mean) {
            b.g[group.first * taps_ + r].set(mean);
        });
        for (index_t r = 0; r < common; ++r)
            for (index_t j = 0; j < taps_; ++j)
                gg_[(group.first * taps_ + r) * taps_ + j].set(covariance_[r * common + r / taps_ * taps_ + j]);
        for (index_t k = 0; k < users_; ++k)
            if (!first || anchors_a_lane(b, k))
                back_substitute(b, group, k);
    }
};

} // namespace irsofdma::cascade
