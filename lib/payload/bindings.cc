// Checks the arguments of the kernels in this folder, and adds them to the Python module.
#include "kernels.h"
#include "support/arrays.h"

namespace irsofdma {
namespace {

index_t bits_of(const py::array& points)
{
    index_t bits = 1;
    while (bits < kMostBits && index_t(1) << bits < points.size())
        ++bits;
    require(points.size() == index_t(1) << bits, "points must number a power of two from 2 to 256");
    return bits;
}

py::array py_nearest_points(py::array values, py::array points)
{
    NearestPoints job{};
    job.in = checked<cf32>(values, "values", { kAny });
    job.points = checked<cf32>(points, "points", { kAny });
    job.count = values.size();
    job.num_points = index_t(1) << bits_of(points);
    return filled(nearest_points, job, { job.count });
}

py::array py_soft_bits(py::array values, py::array weights, py::array points)
{
    SoftBits job{};
    job.in = checked<cf32>(values, "values", { kAny, kAny });
    job.packets = values.shape(0);
    job.count = values.shape(1);
    job.weights = checked<float>(weights, "weights", { job.packets, job.count });
    job.points = checked<cf32>(points, "points", { kAny });
    job.bits = bits_of(points);
    return filled(soft_bits, job, { job.packets, job.bits, job.count });
}

py::array py_viterbi(py::array soft, py::array places)
{
    Viterbi job{};
    job.in = checked<float>(soft, "soft", { kAny, kAny });
    job.packets = soft.shape(0);
    job.count = soft.shape(1);
    job.places = checked_indices(places, "places", { kAny, 2 }, -1, job.count - 1);
    job.steps = places.shape(0);
    return filled(viterbi, job, { job.packets, job.steps });
}

} // namespace

void bind_payload(py::module_& module)
{
    module.def("nearest_points", py_nearest_points);
    module.def("soft_bits", py_soft_bits);
    module.def("viterbi", py_viterbi);
}

} // namespace irsofdma
