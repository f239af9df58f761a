"""The `irsofdma` command. Exit status: 0 done, 1 the run failed, 2 bad input."""

import signal
import sys
from collections.abc import Sequence

from .support.signals import on_stop_signals


def main(arguments: Sequence[str] | None = None) -> int:
    try:
        with on_stop_signals(signal.default_int_handler):
            from .support.dispatch import execute  # slow, and Ctrl-C may come meanwhile

            return execute(arguments)
    except KeyboardInterrupt:
        print("irsofdma: interrupted", file=sys.stderr)
        return 1
