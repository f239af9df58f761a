// Modified Gram-Schmidt in double precision, one frame in each vector lane. Unlike the normal
// equations it does not square the condition number, which is large in many full-load frames.
#include "kernels.h"
#include <algorithm>
#include <cmath>
#include <future>
#include <limits>
#include <thread>
#include <vector>

namespace irsofdma {
namespace {

struct Lanes {
    doubles re, im;

    template <class Factor>
    void add_product(const Lanes& a, Factor b_re, Factor b_im)
    {
        re = re + a.re * b_re - a.im * b_im;
        im = im + a.re * b_im + a.im * b_re;
    }
    void add_product(const Lanes& a, const Lanes& b) { add_product(a, b.re, b.im); }
    void add_product(const Lanes& a, const cf64& b) { add_product(a, b.real(), b.imag()); }
    doubles norm() const { return re * re + im * im; }
    Lanes operator*(doubles scale) const { return { re * scale, im * scale }; }
    Lanes operator*(cf64 z) const { return { re * z.real() - im * z.imag(), re * z.imag() + im * z.real() }; }
    Lanes operator-() const { return { -re, -im }; }
};

// A column that orthogonalisation shrinks by more than this, in energy, is taken as dependent.
constexpr double kDependent = 1e-26;
constexpr index_t kMostThreads = 4;
constexpr double kWorthAThread = 2e6; // multiplications: about a millisecond

template <class Complex>
class Solver
{
public:
    explicit Solver(const SeuceSolve<Complex>& job)
        : job(job), L(job.taps), M(job.subsurfaces), unknowns(L + M)
    {
        index_t most = 0;
        for (index_t k = 0; k < job.users; ++k)
            most = std::max<index_t>(most, job.bounds[k + 1] - job.bounds[k]);
        reference.resize(L * M);
        response.resize(job.fft_len * M);
        matrix.resize((unknowns + 1) * most);
        upper.resize(unknowns * (unknowns + 1));
        solution.resize(unknowns);
        inverse_column.resize(unknowns);
        inverse_diagonal.resize(unknowns);
        weight.resize(unknowns);
        slot_error.resize(job.slots);
    }

    // Solves the frames from `begin` to `end`; both are multiples of the lanes.
    void run(index_t begin, index_t end)
    {
        for (first = begin; first < end; first += kLanes) {
            load_reference();
            for (index_t k = 0; k < job.users; ++k) {
                first_row = job.bounds[k];
                rows = job.bounds[k + 1] - first_row;
                build();
                factorise();
                for (index_t j = 0; j < unknowns; ++j)
                    solution[j] = upper[j * (unknowns + 1) + unknowns];
                back_substitute(solution.data());
                store_channel(k);
                store_statistics(k);
            }
        }
    }

private:
    const SeuceSolve<Complex>& job;
    const index_t L, M, unknowns;
    index_t first = 0, first_row = 0, rows = 0;
    // `matrix` is column-major: the direct taps, the sub-surfaces, then the received tones.
    std::vector<Lanes> reference, response, matrix, upper, solution, inverse_column;
    struct Real {
        doubles v;
    };
    std::vector<Real> inverse_diagonal, weight, slot_error;

    index_t lanes() const { return std::min(kLanes, job.frames - first); }
    Lanes* column(index_t j) { return matrix.data() + j * rows; }

    // Lanes past the last frame repeat it.
    Lanes gather(const Complex* data, index_t frame_size) const
    {
        Lanes value{};
        for (index_t lane = 0; lane < kLanes; ++lane) {
            const Complex z = data[std::min(first + lane, job.frames - 1) * frame_size];
            value.re[lane] = z.real();
            value.im[lane] = z.imag();
        }
        return value;
    }

    void load_reference()
    {
        for (index_t l = 0; l < L; ++l)
            weight[l].v = doubles{} + 1.0;
        for (index_t m = 0; m < M; ++m) {
            weight[L + m].v = doubles{};
            for (index_t l = 0; l < L; ++l) {
                reference[m * L + l] = gather(job.reference + l * (M + 1) + 1 + m, L * (M + 1));
                weight[L + m].v += reference[m * L + l].norm();
            }
        }
        // Every slot and user that meets a subcarrier shares the reference's response on it.
        for (index_t n = 0; n < job.fft_len; ++n) {
            for (index_t m = 0; m < M; ++m) {
                Lanes sum{};
                for (index_t l = 0; l < L; ++l)
                    sum.add_product(reference[m * L + l], job.dft[n * L + l]);
                response[n * M + m] = sum;
            }
        }
        for (index_t frame = first; frame < first + lanes(); ++frame)
            std::copy_n(job.reference + frame * L * (M + 1), L * (M + 1), channel(frame, 0));
    }

    Complex* channel(index_t frame, index_t user) const
    {
        return job.channels + (frame * (job.users + 1) + user) * L * (M + 1);
    }

    void build()
    {
        for (index_t i = 0; i < rows; ++i) {
            const index_t cell = job.cells[first_row + i];
            const index_t bin = cell % job.fft_len;
            const cf64 pilot = job.pilots[first_row + i];
            const cf64* theta = job.reflections + cell / job.fft_len * M;
            for (index_t l = 0; l < L; ++l) {
                const cf64 entry = product(pilot, job.dft[bin * L + l]);
                column(l)[i] = { doubles{} + entry.real(), doubles{} + entry.imag() };
            }
            for (index_t m = 0; m < M; ++m)
                column(L + m)[i] = response[bin * M + m] * product(pilot, theta[m]);
            column(unknowns)[i] = gather(job.received + cell, job.slots * job.fft_len);
        }
    }

    doubles energy(const Lanes* values) const
    {
        doubles total{};
        for (index_t i = 0; i < rows; ++i)
            total += values[i].norm();
        return total;
    }

    // Takes column j's direction out of `Count` later columns; several at once hide the latency.
    template <int Count>
    void project_out(index_t j, index_t later)
    {
        const Lanes* q = column(j);
        Lanes* others = column(later);
        Lanes dot[Count] = {};
        for (index_t i = 0; i < rows; ++i)
            for (int c = 0; c < Count; ++c)
                dot[c].add_product(others[c * rows + i], q[i].re, -q[i].im);
        for (int c = 0; c < Count; ++c) {
            upper[j * (unknowns + 1) + later + c] = dot[c];
            dot[c] = -dot[c];
        }
        for (index_t i = 0; i < rows; ++i) {
            const Lanes direction = q[i];
            for (int c = 0; c < Count; ++c)
                others[c * rows + i].add_product(direction, dot[c]);
        }
    }

    void factorise()
    {
        for (index_t j = 0; j < unknowns; ++j) {
            const doubles left = energy(column(j));
            doubles removed{}, root{};
            for (index_t i = 0; i < j; ++i)
                removed += upper[i * (unknowns + 1) + j].norm();
            for (index_t lane = 0; lane < kLanes; ++lane)
                root[lane] = std::sqrt(left[lane]);
            const doubles singular = doubles{} + std::numeric_limits<double>::quiet_NaN();
            const doubles scale = left > removed * kDependent ? 1.0 / root : singular;
            inverse_diagonal[j].v = scale;
            for (index_t i = 0; i < rows; ++i)
                column(j)[i] = column(j)[i] * scale;
            index_t later = j + 1;
            for (; later + 2 <= unknowns; later += 3)
                project_out<3>(j, later);
            for (; later <= unknowns; ++later)
                project_out<1>(j, later);
        }
    }

    void back_substitute(Lanes* x) const
    {
        for (index_t j = unknowns - 1; j >= 0; --j) {
            x[j] = x[j] * inverse_diagonal[j].v;
            const Lanes minus = -x[j];
            for (index_t i = 0; i < j; ++i)
                x[i].add_product(upper[i * (unknowns + 1) + j], minus);
        }
    }

    void store_channel(index_t k) const
    {
        const auto put = [&](index_t offset, const Lanes& value) {
            for (index_t lane = 0; lane < lanes(); ++lane)
                channel(first + lane, k + 1)[offset] = Complex(value.re[lane], value.im[lane]);
        };
        for (index_t l = 0; l < L; ++l) {
            put(l * (M + 1), solution[l]);
            for (index_t m = 0; m < M; ++m) {
                Lanes tap{};
                tap.add_product(reference[m * L + l], solution[L + m]);
                put(l * (M + 1) + 1 + m, tap);
            }
        }
    }

    // First-order error: each row carries the noise, and the reference's error times this user's ratios.
    void store_statistics(index_t k)
    {
        doubles error{}, freedom{};
        if (job.with_error) {
            std::fill(slot_error.begin(), slot_error.end(), Real{});
            for (index_t m = 0; m < M; ++m) {
                const doubles carried = solution[L + m].norm() * job.column_error[m];
                error += carried * job.tap_error;
                for (index_t t = 0; t < job.slots; ++t)
                    slot_error[t].v += carried * std::norm(job.reflections[t * M + m]);
            }
            for (index_t i = 0; i < rows; ++i) {
                doubles leverage{}, gain{};
                for (index_t j = 0; j < unknowns; ++j) {
                    inverse_column[j] = { column(j)[i].re, -column(j)[i].im };
                    leverage += inverse_column[j].norm();
                }
                back_substitute(inverse_column.data());
                for (index_t j = 0; j < unknowns; ++j)
                    gain += inverse_column[j].norm() * weight[j].v;
                const index_t row = first_row + i;
                const doubles variance = 1.0 + slot_error[job.cells[row] / job.fft_len].v * job.row_error[row];
                error += variance * gain;
                freedom += variance * (1.0 - leverage);
            }
        }
        const doubles residual = energy(column(unknowns));
        for (index_t lane = 0; lane < lanes(); ++lane) {
            double* out = job.statistics + ((first + lane) * job.users + k) * 3;
            out[0] = error[lane];
            out[1] = residual[lane];
            out[2] = freedom[lane];
        }
    }
};

template <class Complex>
void solve(const SeuceSolve<Complex>& job)
{
    const index_t groups = (job.frames + kLanes - 1) / kLanes, unknowns = job.taps + job.subsurfaces;
    const double work = double(job.frames) * double(job.bounds[job.users]) * double(unknowns * unknowns);
    index_t threads = std::min(groups, index_t(std::min(work / kWorthAThread, double(kMostThreads))));
    threads = threads > 1 ? std::clamp<index_t>(std::thread::hardware_concurrency(), 1, threads) : 1;
    const auto share = [&](index_t part) {
        Solver<Complex> solver(job);
        dispatch([&] { solver.run(groups * part / threads * kLanes, groups * (part + 1) / threads * kLanes); });
    };
    std::vector<std::future<void>> others;
    for (index_t part = 1; part < threads; ++part)
        others.push_back(std::async(std::launch::async | std::launch::deferred, share, part));
    share(0);
    for (std::future<void>& other : others)
        other.get();
}

} // namespace

void solve_seuce(const SeuceSolve<cf32>& job) { solve(job); }
void solve_seuce(const SeuceSolve<cf64>& job) { solve(job); }

} // namespace irsofdma
