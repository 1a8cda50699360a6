"""A legal port with one mistake each, of the kinds that radio stacks have shipped.

Run as a program: `python -m host_tests.tools.conform.ports.faulty NAME`.
"""

import sys
from importlib import import_module

from host_tests.tools.conform.ports.faults.register import FAULTY
from host_tests.tools.conform.ports.parser import serve

for kind in ("accounting", "answers", "clocks", "interlocks", "listening", "optional", "power"):
    import_module(f"{__package__}.faults.{kind}")

if __name__ == "__main__":
    serve(FAULTY[sys.argv[1]].port())
