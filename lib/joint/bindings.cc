// Checks the arguments of the kernels in this folder, and adds them to the Python module.
#include "kernels.h"
#include "support/arrays.h"

namespace irsofdma {
namespace {

constexpr index_t kMostSteps = 1000;

py::tuple py_fit_cascade(py::array information,
                         py::array band,
                         py::array tones,
                         py::array correlations,
                         py::array weights,
                         py::array anchors,
                         py::array prior,
                         py::array blend,
                         index_t steps,
                         double settled)
{
    CascadeFit job{};
    job.correlations = checked<cf64>(correlations, "correlations", { kAny, kAny, kAny, kAny });
    job.frames = correlations.shape(0);
    job.users = correlations.shape(1);
    job.taps = correlations.shape(2);
    job.columns = correlations.shape(3);
    require(job.users > 0 && job.taps > 0 && job.columns > 1,
            "correlations must have a user, a tap and two columns");
    checked<cf64>(information, "information", { kAny, job.users, kAny, kAny });
    const index_t groups = information.shape(0);
    require(groups > 0 && job.columns % groups == 0, "information must divide the columns into equal groups");
    job.width = job.columns / groups;
    const index_t side = job.width * job.taps;
    job.information = checked<cf64>(information, "information", { groups, job.users, side, side });
    job.band = checked<cf64>(band, "band", { job.taps, job.taps });
    job.tones = checked<double>(tones, "tones", { job.users });
    job.weights = checked<double>(weights, "weights", { job.frames, job.users });
    job.anchors = checked_indices(anchors, "anchors", { job.frames }, 0, job.users - 1);
    job.prior = checked<double>(prior, "prior", { job.frames, job.power_count() });
    job.blend = checked<double>(blend, "blend", { 4, job.power_count() });
    require(0 <= steps && steps <= kMostSteps, "steps must lie between 0 and " + std::to_string(kMostSteps));
    job.steps = steps;
    job.settled = settled;
    py::array_t<cf64> channels({ job.frames, job.users, job.taps, job.columns });
    py::array_t<cf64> g({ job.frames, job.columns - 1, job.taps });
    py::array_t<double> powers({ job.frames, job.power_count() });
    py::array_t<double> errors({ job.frames, index_t(3), job.users }), counts({ job.frames, index_t(2) });
    job.channels = channels.mutable_data();
    job.g = g.mutable_data();
    job.powers = powers.mutable_data();
    job.errors = errors.mutable_data();
    job.counts = counts.mutable_data();
    without_gil(fit_cascade, job);
    return py::make_tuple(channels, g, powers, errors, counts);
}

} // namespace

void bind_joint(py::module_& module)
{
    module.def("fit_cascade", py_fit_cascade);
}

} // namespace irsofdma
