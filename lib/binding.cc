// The Python module `_kernel`. kernels.h says what each function computes.
#include "arrays.h"
#include "kernels.h"
#include <algorithm>

namespace irsofdma {
namespace {

template <class Job>
void without_gil(void (*kernel)(const Job&), const Job& job)
{
    py::gil_scoped_release release;
    kernel(job);
}

py::array py_convolve(py::array inputs, py::array channels, py::array theta, py::array bounds, py::array which)
{
    Convolution job{};
    job.channels = checked<cf32>(channels, "channels", { kAny, kAny, kAny, kAny, kAny });
    require(channels.size() > 0, "channels must not be empty");
    job.antennas = channels.shape(1);
    job.users = channels.shape(2);
    job.taps = channels.shape(3);
    job.subsurfaces = channels.shape(4) - 1;
    job.inputs = checked<cf32>(inputs, "inputs", { job.users, kAny });
    job.samples = inputs.shape(1) - job.taps + 1;
    require(job.samples >= 0, "inputs must begin with taps - 1 samples of history");
    job.bounds = checked_bounds(bounds, job.samples, 0);
    job.segments = bounds.size() - 1;
    job.theta = checked<cf32>(theta, "theta", { job.segments, job.subsurfaces });
    job.which = checked_indices(which, "which", { job.segments }, 0, channels.shape(0) - 1);
    py::array_t<cf32> out({ job.antennas, job.samples });
    job.out = out.mutable_data();
    without_gil(convolve, job);
    return out;
}

py::tuple py_search_preamble(py::array samples, index_t first, index_t count, py::array signs,
                             py::array offsets, index_t lag, index_t stride, index_t window, float threshold)
{
    constexpr index_t kMost = 1 << 20;
    PreambleSearch job{};
    job.samples = checked<cf32>(samples, "samples", { kAny, kAny });
    job.antennas = samples.shape(0);
    job.length = samples.shape(1);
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

py::array py_cut_symbols(py::array samples, py::array starts, py::array offsets, index_t fft_len,
                         py::array dc, py::array rate)
{
    SymbolCut job{};
    job.samples = checked<cf32>(samples, "samples", { kAny, kAny });
    job.antennas = samples.shape(0);
    job.length = samples.shape(1);
    require(fft_len > 0 && fft_len <= job.length, "fft_len must lie between 1 and the number of samples");
    job.fft_len = fft_len;
    job.offsets = checked_indices(offsets, "offsets", { kAny }, 0, job.length - fft_len);
    job.symbols = offsets.size();
    const index_t last = job.symbols ? *std::max_element(job.offsets, job.offsets + job.symbols) : 0;
    job.starts = checked_indices(starts, "starts", { kAny }, 0, job.length - fft_len - last);
    job.frames = starts.size();
    job.dc = checked<cf32>(dc, "dc", { job.frames, job.antennas });
    job.rate = checked<double>(rate, "rate", { job.frames });
    py::array_t<cf32> out({ job.frames, job.antennas, job.symbols, job.fft_len });
    job.out = out.mutable_data();
    without_gil(cut_symbols, job);
    return out;
}

py::array py_rotate_users(py::array symbols, py::array owner, py::array omega, py::array phase, py::array delay)
{
    UserRotation job{};
    job.in = checked<cf32>(symbols, "symbols", { kAny, kAny, kAny, kAny });
    job.frames = symbols.shape(0);
    job.antennas = symbols.shape(1);
    job.symbols = symbols.shape(2);
    job.fft_len = symbols.shape(3);
    job.phase = checked<float>(phase, "phase", { job.frames, job.symbols, kAny });
    job.users = phase.shape(2);
    job.delay = checked<float>(delay, "delay", { job.frames, job.symbols, job.users });
    job.owner = checked_indices(owner, "owner", { job.symbols, job.fft_len }, -1, job.users - 1);
    job.omega = checked<float>(omega, "omega", { job.fft_len });
    py::array_t<cf32> out({ job.frames, job.antennas, job.symbols, job.fft_len });
    job.out = out.mutable_data();
    without_gil(rotate_users, job);
    return out;
}

py::array py_count_clipped(py::array samples, py::array starts, index_t count)
{
    ClipCount job{};
    job.samples = checked<cf32>(samples, "samples", { kAny, kAny });
    job.antennas = samples.shape(0);
    job.length = samples.shape(1);
    require(count >= 0 && count <= job.length, "count must lie between 0 and the number of samples");
    job.count = count;
    job.starts = checked_indices(starts, "starts", { kAny }, 0, job.length - count);
    job.frames = starts.size();
    py::array_t<int64_t> clipped(job.frames);
    job.clipped = clipped.mutable_data();
    without_gil(count_clipped, job);
    return clipped;
}

void py_add_noise(py::array samples, uint64_t key, index_t position, float variance)
{
    checked<cf32>(samples, "samples", { kAny });
    require(samples.writeable(), "samples must be writable");
    require(position >= 0 && position < index_t(1) << 62, "position must lie between 0 and 2^62");
    without_gil(add_noise, Noise{ static_cast<cf32*>(samples.mutable_data()), samples.size(), position, key, variance });
}

py::array py_ascend(py::array gram, py::array starts, py::array states)
{
    Ascent job{};
    const cf64* first = checked<cf64>(starts, "starts", { kAny, kAny, kAny });
    job.frames = starts.shape(0);
    job.starts = starts.shape(1);
    job.size = starts.shape(2);
    job.gram = checked<cf64>(gram, "gram", { job.frames, job.size, job.size });
    job.states = checked<cf64>(states, "states", { kAny });
    job.state_count = states.size();
    py::array_t<cf64> x({ job.frames, job.starts, job.size }, first);
    job.x = x.mutable_data();
    without_gil(ascend, job);
    return x;
}

template <class Complex>
py::tuple typed_solve_seuce(py::array received, py::array reference, py::array cells, py::array bounds,
                            py::array responses, py::array reflections, py::array row_error,
                            py::array column_error, double tap_error, bool with_error)
{
    SeuceSolve<Complex> job{};
    job.received = checked<Complex>(received, "received", { kAny, kAny, kAny });
    job.frames = received.shape(0);
    job.slots = received.shape(1);
    job.fft_len = received.shape(2);
    job.reflections = checked<cf64>(reflections, "reflections", { job.slots, kAny });
    job.subsurfaces = reflections.shape(1);
    job.reference = checked<Complex>(reference, "reference", { job.frames, kAny, job.subsurfaces + 1 });
    job.taps = reference.shape(1);
    require(job.taps > 0, "reference must have at least one tap");
    job.cells = checked_indices(cells, "cells", { kAny }, 0, job.slots * job.fft_len - 1);
    job.bounds = checked_bounds(bounds, cells.size(), job.taps + job.subsurfaces);
    job.users = bounds.size() - 1;
    job.responses = checked<cf64>(responses, "responses", { cells.size(), job.taps });
    job.row_error = checked<double>(row_error, "row_error", { cells.size() });
    job.column_error = checked<double>(column_error, "column_error", { job.subsurfaces });
    job.tap_error = tap_error;
    job.with_error = with_error;
    py::array_t<Complex> channels({ job.frames, job.users + 1, job.taps, job.subsurfaces + 1 });
    py::array_t<double> statistics({ job.frames, job.users, index_t(3) });
    job.channels = channels.mutable_data();
    job.statistics = statistics.mutable_data();
    without_gil<SeuceSolve<Complex>>(solve_seuce, job);
    return py::make_tuple(channels, statistics);
}

py::tuple py_solve_seuce(py::array received, py::array reference, py::array cells, py::array bounds,
                         py::array responses, py::array reflections, py::array row_error,
                         py::array column_error, double tap_error, bool with_error)
{
    const auto solve =
        py::isinstance<py::array_t<cf32>>(received) ? typed_solve_seuce<cf32> : typed_solve_seuce<cf64>;
    return solve(received, reference, cells, bounds, responses, reflections, row_error, column_error,
                 tap_error, with_error);
}

} // namespace
} // namespace irsofdma

PYBIND11_MODULE(_kernel, module)
{
    using namespace irsofdma;
    module.def("convolve", py_convolve);
    module.def("add_noise", py_add_noise);
    module.def("search_preamble", py_search_preamble);
    module.def("cut_symbols", py_cut_symbols);
    module.def("count_clipped", py_count_clipped);
    module.def("rotate_users", py_rotate_users);
    module.def("ascend", py_ascend);
    module.def("solve_seuce", py_solve_seuce);
    module.def("instruction_set", [] { return use_avx2() ? "avx2" : "baseline"; });
}
