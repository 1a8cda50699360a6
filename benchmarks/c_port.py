"""The C port's flash and RAM on a Cortex-M0+: `python benchmarks/c_port.py`.

Each build is linked with every function of the API, and with the compiler's own routines for
division. `memcpy`, `memset` and `memcmp` are not counted. The RAM is one gate, without the stack.
"""

import re
import shutil
import subprocess
import tempfile
from pathlib import Path

LIBRARY = Path(__file__).parents[1] / "firmware/c/uwbgate"
COMPILER, SIZE = "arm-none-eabi-gcc", "arm-none-eabi-size"
FLAGS = (
    "-std=c99 -mcpu=cortex-m0plus -mthumb -Os -ffunction-sections -fdata-sections -nostdlib "
    "-Wl,--gc-sections,--entry=uwbgate_init,--defsym=memcpy=0,--defsym=memset=0,--defsym=memcmp=0"
)
# The machines that are kept, and the profile.
BUILDS = {
    "LDC, paced": ("LDC", "generic"),
    "LDC, ledger and trigger": ("LDC LEDGER TRIGGER", "vehicle_access"),
    "Every machine and profile": ("LDC LEDGER SHARE TRIGGER CONTACT HEIGHT LBT DAA TPC", r"\w+"),
}


def sizes(machines: str, profiles: str, folder: Path) -> tuple[int, int]:
    program, gate = folder / "gate.elf", folder / "gate.c"
    gate.write_text('#include "uwbgate.h"\nuwbgate gate;\n')
    kept = re.findall(r"(uwbgate_\w+)\(", (LIBRARY / "uwbgate.h").read_text())
    kept += re.findall(rf"(uwbgate_{profiles}) =", (LIBRARY / "tables.c").read_text())
    command = [COMPILER, *FLAGS.split(), f"-I{LIBRARY}", "-DUWBGATE_ALL=0"]
    command += [f"-DUWBGATE_{machine}=1" for machine in machines.split()]
    command += [f"-Wl,--require-defined={symbol}" for symbol in ("gate", *kept)]
    subprocess.run([*command, gate, *LIBRARY.glob("*.c"), "-lgcc", "-o", program], check=True)
    text, data, bss = subprocess.check_output([SIZE, program]).splitlines()[1].split()[:3]
    return int(text) + int(data), int(data) + int(bss)


def main() -> None:
    if not shutil.which(COMPILER):
        print(f"The C port's sizes are skipped: {COMPILER} is not installed.")
        return
    print(subprocess.check_output([COMPILER, "--version"], text=True).splitlines()[0])
    for name, (machines, profiles) in BUILDS.items():
        with tempfile.TemporaryDirectory() as folder:
            flash, ram = sizes(machines, profiles, Path(folder))
        print(f"{name:<28}{flash:>7,} B of flash{ram:>7,} B of RAM")


if __name__ == "__main__":
    main()
