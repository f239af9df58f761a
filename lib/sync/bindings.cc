// Checks the arguments of the kernels in this folder, and adds them to the Python module.
#include "kernels.h"
#include "support/arrays.h"
#include <algorithm>

namespace irsofdma {
namespace {

template <class Job>
void take_samples(Job& job, const py::array& samples)
{
    job.samples = checked<cf32>(samples, "samples", { kAny, kAny });
    job.antennas = samples.shape(0);
    job.length = samples.shape(1);
}

py::tuple py_search_preamble(py::array samples, index_t first, index_t count, py::array signs,
                             py::array offsets, index_t lag, index_t stride, index_t window, float threshold)
{
    constexpr index_t kMost = 1 << 20;
    PreambleSearch job{};
    take_samples(job, samples);
    require(first >= 0 && count >= 0 && count <= job.length - first, "first and count must lie within samples");
    job.first = first;
    job.signs = checked<float>(signs, "signs", { kAny });
    job.pairs = signs.size();
    require(job.pairs > 0, "signs must not be empty");
    job.offsets = checked_indices(offsets, "offsets", { job.pairs + 2 }, 0, kMost);
    require(std::is_sorted(job.offsets, job.offsets + job.pairs + 2), "offsets must rise");
    require(std::min({ lag, stride, window }) > 0 && std::max({ lag, stride, window }) <= kMost,
            "lag, stride and window must lie between 1 and " + std::to_string(kMost));
    job.lag = lag;
    job.stride = stride;
    job.window = window;
    job.threshold = threshold;
    job.positions = std::max<index_t>(0, (count - lag) / stride - job.offsets[job.pairs + 1] - window + 1);
    py::array_t<float> score(job.positions);
    py::array_t<cf32> correlation(job.positions);
    job.score = score.mutable_data();
    job.correlation = correlation.mutable_data();
    if (job.positions > 0)
        without_gil(search_preamble, job);
    return py::make_tuple(score, correlation);
}

py::array py_match_prefixes(py::array samples, py::array starts, py::array offsets, index_t count, index_t lag)
{
    PrefixMatch job{};
    take_samples(job, samples);
    require(count >= 0 && lag >= 0 && count <= job.length - lag, "count and lag must lie within samples");
    job.count = count;
    job.lag = lag;
    const index_t room = job.length - lag - count;
    job.offsets = checked_indices(offsets, "offsets", { kAny }, 0, room);
    job.stretches = offsets.size();
    const index_t last = job.stretches ? *std::max_element(job.offsets, job.offsets + job.stretches) : 0;
    job.starts = checked_indices(starts, "starts", { kAny }, 0, room - last);
    job.frames = starts.size();
    return filled(match_prefixes, job, { job.frames, 2 });
}

py::array py_count_clipped(py::array samples, py::array starts, index_t count)
{
    ClipCount job{};
    take_samples(job, samples);
    require(count >= 0 && count <= job.length, "count must lie between 0 and the number of samples");
    job.count = count;
    job.starts = checked_indices(starts, "starts", { kAny }, 0, job.length - count);
    job.frames = starts.size();
    py::array_t<int64_t> clipped(job.frames);
    job.clipped = clipped.mutable_data();
    without_gil(count_clipped, job);
    return clipped;
}

py::array py_cut_spectra(py::array samples, py::array starts, py::array offsets, index_t fft_len,
                         py::array rate, index_t quiet_from, index_t quiet_count)
{
    SpectrumCut job{};
    take_samples(job, samples);
    require(fft_len > 0 && fft_len <= job.length, "fft_len must lie between 1 and the number of samples");
    require(quiet_from >= 0 && quiet_count >= 0 && quiet_count <= job.length - quiet_from,
            "the quiet stretch must lie within samples");
    job.fft_len = fft_len;
    job.quiet_from = quiet_from;
    job.quiet_count = quiet_count;
    job.offsets = checked_indices(offsets, "offsets", { kAny }, 0, job.length - fft_len);
    job.symbols = offsets.size();
    const index_t last = job.symbols ? *std::max_element(job.offsets, job.offsets + job.symbols) : 0;
    const index_t reach = std::max(last + fft_len, quiet_from + quiet_count);
    job.starts = checked_indices(starts, "starts", { kAny }, 0, job.length - reach);
    job.frames = starts.size();
    job.rate = checked<double>(rate, "rate", { job.frames });
    return filled(cut_spectra, job, { job.frames, job.antennas, job.symbols, job.fft_len });
}

void py_cancel_leakage(py::array symbols, py::array offsets)
{
    LeakageCancel job{};
    take_symbols(job, symbols);
    job.out = writable<cf32>(symbols, "symbols", { kAny, kAny, kAny, kAny });
    job.offsets = checked<cf32>(offsets, "offsets", { job.frames, kAny, job.fft_len });
    job.rows = offsets.shape(1);
    require(job.rows == 1 || job.rows == job.symbols, "offsets must have one row, or one for each symbol");
    without_gil(cancel_leakage, job);
}

py::array py_rotate_users(py::array symbols, py::array owner, py::array omega, py::array phase, py::array delay)
{
    UserRotation job{};
    take_symbols(job, symbols);
    job.phase = checked<float>(phase, "phase", { job.frames, kAny, kAny });
    job.rows = phase.shape(1);
    job.users = phase.shape(2);
    require(job.rows <= job.symbols, "phase must have no more rows than there are symbols");
    job.delay = checked<float>(delay, "delay", { job.frames, job.rows, job.users });
    job.owner = checked_indices(owner, "owner", { job.rows, job.fft_len }, -1, job.users - 1);
    job.omega = checked<float>(omega, "omega", { job.fft_len });
    return filled(rotate_users, job, { job.frames, job.antennas, job.rows, job.fft_len });
}

py::array py_sum_products(py::array symbols, py::array left, py::array right, py::array owner, py::array omega)
{
    UserProducts job{};
    take_symbols(job, symbols);
    job.left = checked_indices(left, "left", { kAny }, 0, job.symbols - 1);
    job.pairs = left.size();
    job.right = checked_indices(right, "right", { job.pairs }, 0, job.symbols - 1);
    job.owner = checked_indices(owner, "owner", { job.fft_len }, -1, job.fft_len - 1);
    job.users = *std::max_element(job.owner, job.owner + job.fft_len) + 1;
    job.omega = checked<float>(omega, "omega", { job.fft_len });
    return filled(sum_products, job, { job.frames, job.pairs, job.users, 3 });
}

py::array py_sum_covariance(py::array symbols, py::array bins, index_t used, py::array pairs, py::array slots,
                            py::array weights)
{
    CovarianceSums job{};
    take_symbols(job, symbols);
    job.bins = checked_indices(bins, "bins", { kAny, kAny }, 0, job.fft_len - 1);
    job.users = bins.shape(0);
    job.width = bins.shape(1);
    require(used >= 0 && used <= job.symbols, "used must lie between 0 and the number of symbols");
    job.used = used;
    job.pairs = checked_indices(pairs, "pairs", { job.users, kAny, 2 }, 0, job.width - 1);
    job.terms = pairs.shape(1);
    job.slots = checked_indices(slots, "slots", { job.users, job.terms }, 0, job.fft_len);
    job.weights = checked<cf64>(weights, "weights", { job.users, job.terms });
    job.sums = slots.size() ? *std::max_element(job.slots, job.slots + slots.size()) + 1 : 0;
    return filled(sum_covariance, job, { job.users, job.frames, job.sums });
}

} // namespace

void bind_sync(py::module_& module)
{
    module.def("search_preamble", py_search_preamble);
    module.def("match_prefixes", py_match_prefixes);
    module.def("count_clipped", py_count_clipped);
    module.def("cut_spectra", py_cut_spectra);
    module.def("cancel_leakage", py_cancel_leakage);
    module.def("rotate_users", py_rotate_users);
    module.def("sum_products", py_sum_products);
    module.def("sum_covariance", py_sum_covariance);
}

} // namespace irsofdma
