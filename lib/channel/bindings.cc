// Checks the arguments of the kernels in this folder, and adds them to the Python module.
#include "kernels.h"
#include "support/arrays.h"
#include <vector>

namespace irsofdma {
namespace {

Noise checked_noise(cf32* samples, index_t count, uint64_t key, int64_t position, float variance)
{
    require(position >= 0 && position < int64_t(1) << 62, "position must lie between 0 and 2^62");
    return { samples, count, position, key, variance };
}

// Also adds noise, with key + a for antenna a: a second call would first have to wait for the GIL.
void py_convolve(py::list inputs, py::array history, py::array channels, py::array theta, py::array bounds, py::array which,
                 py::array rows, py::array out, uint64_t key, int64_t position, float variance)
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
    std::vector<const cf32*> starts;
    for (const py::handle row : inputs) {
        require(py::isinstance<py::array>(row), "inputs must hold arrays");
        kept.push_back(py::reinterpret_borrow<py::array>(row));
        starts.push_back(checked<cf32>(kept.back(), "inputs", { kept.front().size() }));
    }
    job.inputs = starts.data();
    job.samples = kept.front().size();
    job.bounds = checked_bounds(bounds, job.samples, 0);
    job.segments = bounds.size() - 1;
    job.theta = checked<cf32>(theta, "theta", { kAny, job.subsurfaces });
    job.rows = checked_indices(rows, "rows", { job.segments }, 0, theta.shape(0) - 1);
    job.which = checked_indices(which, "which", { job.segments }, 0, channels.shape(0) - 1);
    job.out = writable<cf32>(out, "out", { job.antennas, job.samples });
    Noise noise = checked_noise(job.out, job.samples, key, position, variance);
    py::gil_scoped_release release;
    convolve(job);
    for (index_t a = 0; a < job.antennas && variance != 0; ++a, ++noise.key, noise.samples += job.samples)
        add_noise(noise);
}

void py_add_noise(py::array samples, uint64_t key, int64_t position, float variance)
{
    without_gil(add_noise, checked_noise(writable<cf32>(samples, "samples", { kAny }), samples.size(), key, position, variance));
}

void py_draw_channels(py::array scales, index_t user_taps, uint64_t key, int64_t first, py::array out)
{
    in_precision_of(out, [&](auto number) {
        using Complex = decltype(number);
        Complex* const channels = writable<Complex>(out, "out", { kAny, kAny, kAny, kAny, kAny });
        Fading<Complex> job{ nullptr, channels, key, first, out.shape(0), out.shape(1), out.shape(2), out.shape(3), out.shape(4), user_taps };
        require(out.size() > 0 && user_taps > 0 && user_taps <= job.taps, "out must not be empty, and must hold user_taps");
        job.scales = checked<double>(scales, "scales", { job.size() });
        require(first >= 0 && first < (int64_t(1) << 62) / job.size(), "first must lie between 0 and 2^62 numbers");
        without_gil<Fading<Complex>>(draw_channels, job);
        return py::none();
    });
}

} // namespace

void bind_channel(py::module_& module)
{
    module.def("convolve", py_convolve);
    module.def("add_noise", py_add_noise);
    module.def("draw_channels", py_draw_channels);
}

} // namespace irsofdma
