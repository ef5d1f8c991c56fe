"""The command line: one thin file a command."""

import gc
import os
import signal
import sys


def main() -> None:
    if sys.argv[1:2] == ["run"]:
        # Loading takes a while, and a SIGHUP would end the process. It waits for its handler.
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGHUP])
    # The matrices are tiny, so a pool of BLAS threads in every process only costs memory.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects and no garbage. Looking for it took a tenth of a short command.
    gc.set_threshold(100_000)
    from srgm_stream.cli.group import run_command

    status = run_command(sys.argv[1:])
    gc.freeze()
    sys.exit(status)
