// Checks the arguments of the kernels in this folder, and adds them to the Python module.
#include "kernels.h"
#include "support/arrays.h"
#include <algorithm>

namespace irsofdma {
namespace {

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
    job.steps = checked_rounds(steps, "steps", 0);
    job.settled = settled;
    const py::tuple results = py::make_tuple(output(job.channels, { job.frames, job.users, job.taps, job.columns }),
                                             output(job.g, { job.frames, job.columns - 1, job.taps }),
                                             output(job.powers, { job.frames, job.power_count() }),
                                             output(job.errors, { job.frames, 4, job.users }),
                                             output(job.counts, { job.frames, 2 }));
    without_gil(fit_cascade, job);
    return results;
}

py::tuple
py_learn_powers(py::array seen, py::array data, py::array powers, double noise, index_t rounds, double least, double most)
{
    PowerLearning job{};
    job.data = checked<cf64>(data, "data", { kAny, kAny });
    job.blocks = data.shape(0);
    job.rows = data.shape(1);
    job.seen = checked<cf64>(seen, "seen", { kAny, job.blocks, job.rows, job.rows });
    job.parts = seen.shape(0);
    require(job.parts > 0 && job.blocks > 0 && job.rows > 0, "there must be a part, a block and a row");
    const double* first = checked<double>(powers, "powers", { job.parts });
    require(least <= most, "least must not exceed most");
    job.rounds = checked_rounds(rounds, "rounds", 0);
    job.noise = noise;
    job.least = least;
    job.most = most;
    const py::tuple results = py::make_tuple(output(job.powers, { job.parts }),
                                             output(job.inverse, { job.blocks, job.rows, job.rows }),
                                             output(job.weights, { job.blocks, job.rows, 1 }));
    std::copy_n(first, job.parts, job.powers);
    without_gil(learn_powers, job);
    return results;
}

} // namespace

void bind_joint(py::module_& module)
{
    module.def("fit_cascade", py_fit_cascade);
    module.def("learn_powers", py_learn_powers);
}

} // namespace irsofdma
