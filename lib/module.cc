// The Python module `_kernel`. Each folder's kernels.h says what its functions compute.
#include "support/simd.h"
#include <pybind11/pybind11.h>

namespace irsofdma {

void bind_channel(pybind11::module_& module);
void bind_estimation(pybind11::module_& module);
void bind_payload(pybind11::module_& module);
void bind_solvers(pybind11::module_& module);
void bind_receiver(pybind11::module_& module);
void bind_steering(pybind11::module_& module);
void bind_sync(pybind11::module_& module);

} // namespace irsofdma

PYBIND11_MODULE(_kernel, module)
{
    using namespace irsofdma;
    bind_channel(module);
    bind_estimation(module);
    bind_payload(module);
    bind_solvers(module);
    bind_receiver(module);
    bind_steering(module);
    bind_sync(module);
    module.def("instruction_set", [] { return use_avx2() ? "avx2" : "baseline"; });
}
