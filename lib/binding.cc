// The Python module `_kernel`. kernels.h says what each function computes.
#include "arrays.h"
#include "kernels.h"
#include <vector>

namespace irsofdma {
namespace {

void py_convolve(py::list inputs, py::array history, py::array channels, py::array theta, py::array bounds, py::array which,
                 py::array out)
{
    Convolution job{};
    job.channels = checked<cf32>(channels, "channels", { kAny, kAny, kAny, kAny, kAny });
    require(channels.size() > 0, "channels must not be empty");
    job.antennas = channels.shape(1);
    job.users = channels.shape(2);
    job.taps = channels.shape(3);
    job.subsurfaces = channels.shape(4) - 1;
    job.history = checked<cf32>(history, "history", { job.users, job.taps - 1 });
    require(index_t(inputs.size()) == job.users, "inputs must have a row for each user");
    std::vector<py::array> kept; // the list may change once the GIL is released
    std::vector<const cf32*> rows;
    for (const py::handle row : inputs) {
        require(py::isinstance<py::array>(row), "inputs must hold arrays");
        kept.push_back(py::reinterpret_borrow<py::array>(row));
        rows.push_back(checked<cf32>(kept.back(), "inputs", { kept.front().size() }));
    }
    job.inputs = rows.data();
    job.samples = kept.front().size();
    job.bounds = checked_bounds(bounds, job.samples, 0);
    job.segments = bounds.size() - 1;
    job.theta = checked<cf32>(theta, "theta", { job.segments, job.subsurfaces });
    job.which = checked_indices(which, "which", { job.segments }, 0, channels.shape(0) - 1);
    job.out = writable<cf32>(out, "out", { job.antennas, job.samples });
    without_gil(convolve, job);
}

void py_add_noise(py::array samples, uint64_t key, index_t position, float variance)
{
    require(position >= 0 && position < index_t(1) << 62, "position must lie between 0 and 2^62");
    without_gil(add_noise, Noise{ writable<cf32>(samples, "samples", { kAny }), samples.size(), position, key, variance });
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
py::tuple typed_fit_tones(py::array received, py::array bins, py::array counts, py::array solve,
                          py::array model, bool measure)
{
    ToneFit<Complex> job{};
    job.received = checked<Complex>(received, "received", { kAny, kAny, kAny });
    job.frames = received.shape(0);
    job.slots = received.shape(1);
    job.fft_len = received.shape(2);
    job.bins = checked_indices(bins, "bins", { kAny, kAny }, 0, job.fft_len - 1);
    job.users = bins.shape(0);
    job.width = bins.shape(1);
    job.counts = checked_indices(counts, "counts", { job.users }, 0, job.width);
    job.solve = checked<Complex>(solve, "solve", { job.users, kAny, job.width });
    job.taps = solve.shape(1);
    job.model = checked<Complex>(model, "model", { job.users, job.width, job.taps });
    job.measure = measure;
    py::array_t<Complex> taps({ job.frames, job.users, job.taps, job.slots });
    py::array_t<double> residual({ job.frames, job.slots });
    job.out = taps.mutable_data();
    job.residual = residual.mutable_data();
    without_gil<ToneFit<Complex>>(fit_tones, job);
    return py::make_tuple(taps, residual);
}

py::tuple py_fit_tones(py::array received, py::array bins, py::array counts, py::array solve, py::array model,
                       bool measure)
{
    const auto fit = py::isinstance<py::array_t<cf32>>(received) ? typed_fit_tones<cf32> : typed_fit_tones<cf64>;
    return fit(received, bins, counts, solve, model, measure);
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
    bind_receiver(module);
    module.def("ascend", py_ascend);
    module.def("fit_tones", py_fit_tones);
    module.def("solve_seuce", py_solve_seuce);
    module.def("instruction_set", [] { return use_avx2() ? "avx2" : "baseline"; });
}
