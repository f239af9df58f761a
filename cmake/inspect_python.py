"""Print a CMake list: the package folder under a prefix; whether Python searches it; missing packages."""

import importlib.util
import os
import site
import sys
import sysconfig

prefix = os.path.abspath(sys.argv[1])
searched = [
    path
    for path in [*site.getsitepackages(), site.getusersitepackages()]
    if path.startswith(os.path.join(prefix, "lib"))
]
scheme = "venv" if "venv" in sysconfig.get_scheme_names() else "posix_prefix"
folder = searched[0] if searched else sysconfig.get_path("platlib", scheme, {"platbase": prefix})
needed = ["cloudpickle", "matplotlib", "numpy", "scipy", "serial", "threadpoolctl", "tqdm"]
missing = ", ".join(name for name in needed if importlib.util.find_spec(name) is None)
print(os.path.relpath(folder, prefix), int(bool(searched)), missing or "none", sep=";")
