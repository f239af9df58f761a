// Checks the arguments of the kernels in this folder, and adds them to the Python module.
#include "kernels.h"
#include "support/arrays.h"

namespace irsofdma {
namespace {

template <class Complex>
void take_tones(SlotFit<Complex>& job, const py::array& received, const py::array& bins, bool measure)
{
    job.received = checked<Complex>(received, "received", { kAny, kAny, kAny });
    job.frames = received.shape(0);
    job.slots = received.shape(1);
    job.fft_len = received.shape(2);
    job.bins = checked_indices(bins, "bins", { kAny, kAny }, 0, job.fft_len - 1);
    job.users = bins.shape(0);
    job.width = bins.shape(1);
    job.measure = measure;
}

template <template <class> class Job, class Complex>
py::tuple fitted(Job<Complex>& job, bool by_user)
{
    job.by_user = by_user;
    py::array_t<Complex> taps({ job.frames, job.users, job.taps, job.slots });
    auto residual = by_user ? py::array_t<double>({ job.frames, job.users, job.slots })
                            : py::array_t<double>({ job.frames, job.slots });
    job.out = taps.mutable_data();
    job.residual = residual.mutable_data();
    without_gil<Job<Complex>>(fit_slots, job);
    return py::make_tuple(taps, residual);
}

py::tuple py_fit_tones(py::array received, py::array bins, py::array counts, py::array solve, py::array model,
                       bool measure, bool by_user)
{
    return in_precision_of(received, [&](auto number) {
        using Complex = decltype(number);
        ToneFit<Complex> job{};
        take_tones(job, received, bins, measure);
        job.counts = checked_indices(counts, "counts", { job.users }, 0, job.width);
        job.solve = checked<Complex>(solve, "solve", { job.users, kAny, job.width });
        job.taps = solve.shape(1);
        job.model = checked<Complex>(model, "model", { job.users, job.width, job.taps });
        return fitted(job, by_user);
    });
}

template <class Complex>
const Complex* checked_roots(const py::array& roots, index_t size)
{
    require(size > 1 && (size & (size - 1)) == 0, "a transform must have 2, 4, 8, ... points");
    return checked<Complex>(roots, "roots", { size / 2 });
}

py::tuple py_fit_combs(py::array received, py::array bins, py::array unwind, py::array shift, py::array roots,
                       bool measure, bool by_user)
{
    return in_precision_of(received, [&](auto number) {
        using Complex = decltype(number);
        CombFit<Complex> job{};
        take_tones(job, received, bins, measure);
        job.roots = checked_roots<Complex>(roots, job.width);
        job.unwind = checked<Complex>(unwind, "unwind", { job.users, job.width });
        job.shift = checked<Complex>(shift, "shift", { job.users, kAny });
        job.taps = shift.shape(1);
        require(job.taps <= job.width, "shift must have no more taps than there are tones");
        return fitted(job, by_user);
    });
}

py::array py_transform_rows(py::array rows, py::array order, py::array roots, index_t columns, double scale)
{
    return in_precision_of(rows, [&](auto number) {
        using Complex = decltype(number);
        Butterflies<Complex> job{};
        job.in = checked<Complex>(rows, "rows", { kAny, kAny });
        job.rows = rows.shape(0);
        job.size = rows.shape(1);
        job.order = checked_indices(order, "order", { job.size }, 0, job.size - 1);
        job.roots = checked_roots<Complex>(roots, job.size);
        require(columns >= 0 && columns <= job.size, "columns must lie between 0 and a row's length");
        job.columns = columns;
        job.scale = scale;
        py::array_t<Complex> out({ job.rows, columns });
        job.out = out.mutable_data();
        without_gil<Butterflies<Complex>>(transform_rows, job);
        return out;
    });
}

py::tuple py_solve_seuce(py::array received, py::array reference, py::array cells, py::array bounds,
                         py::array pilots, py::array dft, py::array reflections, py::array row_error,
                         py::array column_error, double tap_error, bool with_error, py::object band,
                         double band_error)
{
    return in_precision_of(received, [&](auto number) {
        using Complex = decltype(number);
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
        job.pilots = checked<cf64>(pilots, "pilots", { cells.size() });
        job.dft = checked<cf64>(dft, "dft", { job.fft_len, job.taps });
        job.row_error = checked<double>(row_error, "row_error", { cells.size() });
        job.column_error = checked<double>(column_error, "column_error", { job.subsurfaces });
        job.tap_error = tap_error;
        job.with_error = with_error;
        const py::array root = band.is_none() ? py::array() : band.cast<py::array>();
        job.band = band.is_none() ? nullptr : checked<cf64>(root, "band", { job.taps, job.taps });
        job.band_error = band_error;
        py::array_t<Complex> channels({ job.frames, job.users + 1, job.taps, job.subsurfaces + 1 });
        py::array_t<double> statistics({ job.frames, job.users, index_t(job.band ? 5 : 3) });
        job.channels = channels.mutable_data();
        job.statistics = statistics.mutable_data();
        without_gil<SeuceSolve<Complex>>(solve_seuce, job);
        return py::make_tuple(channels, statistics);
    });
}

py::array py_correlate_carriers(py::array matched, py::array pairs, py::array bounds, index_t distances)
{
    CarrierCorrelation job{};
    job.matched = checked<cf32>(matched, "matched", { kAny, kAny, kAny, kAny });
    job.frames = matched.shape(0);
    job.users = matched.shape(1);
    job.width = matched.shape(2);
    job.templates = matched.shape(3);
    job.distances = distances;
    require(job.templates > 0, "there must be a template");
    job.pairs = checked_indices(pairs, "pairs", { kAny, 2 }, 0, job.width - 1);
    job.bounds = checked_bounds(bounds, pairs.shape(0), 0);
    require(distances > 0 && distances < bounds.size() && bounds.size() == job.users * distances + 1,
            "bounds must have a piece for each user and distance");
    return filled(correlate_carriers, job, { job.frames, job.users, distances });
}

py::tuple py_find_delay_peaks(py::array sums, py::array pull, py::array centre, py::array steps, double spacing,
                              py::array grid, py::array on_grid)
{
    constexpr index_t kLongestStep = 1 << 20;
    DelayPeaks job{};
    job.sums = checked<cf64>(sums, "sums", { kAny, kAny });
    job.rows = sums.shape(0);
    job.distances = sums.shape(1);
    job.pull = checked<double>(pull, "pull", { job.rows });
    job.centre = checked<double>(centre, "centre", { job.rows });
    job.steps = checked_indices(steps, "steps", { job.distances }, 0, kLongestStep);
    job.spacing = spacing;
    job.grid = checked<double>(grid, "grid", { kAny });
    job.points = grid.size();
    require(job.distances > 0 && job.points > 1, "there must be a distance, and two points on the grid");
    job.on_grid = checked<double>(on_grid, "on_grid", { job.distances, 2, job.points });
    const py::tuple results = py::make_tuple(output(job.delays, { job.rows }), output(job.heights, { job.rows }));
    without_gil(find_delay_peaks, job);
    return results;
}

} // namespace

void bind_estimation(py::module_& module)
{
    using namespace py::literals;
    module.def("fit_tones", py_fit_tones, "received"_a, "bins"_a, "counts"_a, "solve"_a, "model"_a, "measure"_a,
               "by_user"_a = false);
    module.def("fit_combs", py_fit_combs, "received"_a, "bins"_a, "unwind"_a, "shift"_a, "roots"_a, "measure"_a,
               "by_user"_a = false);
    module.def("transform_rows", py_transform_rows);
    module.def("correlate_carriers", py_correlate_carriers);
    module.def("find_delay_peaks", py_find_delay_peaks);
    module.def("solve_seuce", py_solve_seuce, "received"_a, "reference"_a, "cells"_a, "bounds"_a, "pilots"_a,
               "dft"_a, "reflections"_a, "row_error"_a, "column_error"_a, "tap_error"_a, "with_error"_a,
               "band"_a = py::none(), "band_error"_a = 0.0);
}

} // namespace irsofdma
