"""Exit with the reason if this Python, its GNU Radio or its numpy cannot run the module."""

import sys

try:
    import numpy
    from gnuradio import gr
except ImportError as error:
    sys.exit(f"it does not import GNU Radio ({' '.join(str(error).split())})")

if sys.version_info < (3, 10):  # noqa: UP036
    sys.exit(f"it is Python {sys.version.split()[0]}, and 3.10 or later is needed")
if not gr.version().lstrip("v").startswith("3.10"):
    sys.exit(f"its GNU Radio is {gr.version()}, and 3.10 is needed")
if numpy.lib.NumpyVersion(numpy.__version__) < "1.24.0":
    sys.exit(f"its GNU Radio uses numpy {numpy.__version__}, and 1.24 or later is needed")
