"""Runs `uwbgate` as a user would: in a process of its own."""

import subprocess
import sys

UWBGATE = (sys.executable, "-P", "-m", "uwbgate_tools")


def uwbgate(*args, stdin=b"", **options):
    """The finished process, with its output as text."""
    done = subprocess.run(
        [*UWBGATE, *map(str, args)], input=stdin, capture_output=True, timeout=300, **options
    )
    done.stdout, done.stderr = done.stdout.decode(), done.stderr.decode()
    return done
