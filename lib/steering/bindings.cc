// Checks the arguments of the kernels in this folder, and adds them to the Python module.
#include "kernels.h"
#include "support/arrays.h"

namespace irsofdma {
namespace {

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

} // namespace

void bind_steering(py::module_& module)
{
    module.def("ascend", py_ascend);
}

} // namespace irsofdma
