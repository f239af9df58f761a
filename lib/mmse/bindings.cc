// Checks the arguments of the kernels in this folder, and adds them to the Python module.
#include "kernels.h"
#include "support/arrays.h"

namespace irsofdma {
namespace {

py::tuple py_shrink_taps(py::array columns,
                         py::array weights,
                         py::array powers,
                         py::array blend,
                         py::array information,
                         py::array column_weights,
                         py::array band,
                         index_t rounds,
                         double settled)
{
    return in_precision_of(columns, [&](auto number) {
        using Complex = decltype(number);
        Shrink<Complex> job{};
        job.in = checked<Complex>(columns, "columns", { kAny, kAny, kAny, kAny });
        const index_t B = job.frames = columns.shape(0), K = job.users = columns.shape(1);
        const index_t L = job.taps = columns.shape(2), C = job.columns = columns.shape(3);
        require(L > 0 && C > 1, "columns must have at least one tap and two columns");
        job.weights = checked<double>(weights, "weights", { B, K });
        job.powers = checked<double>(powers, "powers", { 2, K, L });
        job.blend = checked<double>(blend, "blend", { 4, 2 * K * L });
        job.information = checked<cf64>(information, "information", { K, L, L });
        job.column_weights = checked<double>(column_weights, "column_weights", { C });
        job.band = checked<cf64>(band, "band", { L, L });
        job.rounds = checked_rounds(rounds, "rounds", 1);
        job.settled = settled;
        const py::tuple results = py::make_tuple(
            output(job.out, { B, K, L, C }), output(job.moments, { 2, B, K, L }), output(job.errors, { 2, B, K }));
        without_gil(shrink_taps<Complex>, job);
        return results;
    });
}

void take_cascade(Cascade& job, const py::array& tones, const py::array& rows, const py::array& reflections, const py::array& bounds)
{
    job.tones = checked<cf64>(tones, "tones", { kAny, kAny });
    job.frames = tones.shape(0);
    job.cells = tones.shape(1);
    job.rows = checked<cf64>(rows, "rows", { job.cells, kAny });
    job.reflections = checked<cf64>(reflections, "reflections", { job.cells, kAny });
    job.bounds = checked_bounds(bounds, job.cells, 1);
    job.users = bounds.size() - 1;
    job.taps = rows.shape(1);
    job.subsurfaces = reflections.shape(1);
    require(job.users > 0 && job.taps > 0 && job.subsurfaces > 0, "there must be a user, a tap and a sub-surface");
}

py::tuple py_sequential_pass(py::array tones,
                             py::array rows,
                             py::array reflections,
                             py::array bounds,
                             py::array band,
                             py::array weights,
                             py::array direct,
                             py::array common,
                             py::array links)
{
    SequentialPass job{};
    take_cascade(job, tones, rows, reflections, bounds);
    const index_t B = job.frames, K = job.users, L = job.taps, M = job.subsurfaces;
    job.band = checked<cf64>(band, "band", { L, L });
    job.weights = checked<double>(weights, "weights", { B, K });
    job.direct = checked<double>(direct, "direct", { B, K, L });
    job.common = checked<double>(common, "common", { B, 1, L });
    job.links = checked<double>(links, "links", { B, K, 1 });
    const py::tuple results = py::make_tuple(output(job.out, { B, K, L, M + 1 }),
                                             output(job.g, { B, M, L }),
                                             output(job.own_direct, { B, K, L }),
                                             output(job.own_common, { B, 1, L }),
                                             output(job.own_links, { B, K, 1 }),
                                             output(job.statistics, { job.kStatistics, B, K }));
    without_gil(sequential_pass, job);
    return results;
}

py::array py_link_misfit(py::array tones, py::array rows, py::array reflections, py::array bounds, py::array g)
{
    LinkMisfit job{};
    take_cascade(job, tones, rows, reflections, bounds);
    job.g = checked<cf64>(g, "g", { job.frames, job.subsurfaces, job.taps });
    return filled(link_misfit, job, { job.frames, job.users });
}

} // namespace

void bind_mmse(py::module_& module)
{
    module.def("shrink_taps", py_shrink_taps);
    module.def("sequential_pass", py_sequential_pass);
    module.def("link_misfit", py_link_misfit);
}

} // namespace irsofdma
