// Checks the arguments of the kernels in this folder, and adds them to the Python module.
#include "kernels.h"
#include "support/arrays.h"

namespace irsofdma {
namespace {

py::array py_sum_energies(py::array symbols, py::array group, index_t groups)
{
    ToneEnergies job{};
    take_symbols(job, symbols);
    require(groups > 0 && groups <= 1 << 20, "groups must lie between 1 and 2^20");
    job.groups = groups;
    job.group = checked_indices(group, "group", { job.symbols, job.fft_len }, 0, groups - 1);
    return filled(sum_energies, job, { job.frames, job.symbols, groups });
}

} // namespace

void bind_receiver(py::module_& module)
{
    module.def("sum_energies", py_sum_energies);
}

} // namespace irsofdma
