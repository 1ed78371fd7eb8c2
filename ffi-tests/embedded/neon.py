"""Checks that the hot loops of an AArch64 object are NEON: neon.py OBJECT, built with v0 symbol names."""

import re
import subprocess
import sys

# Every loop that is compiled for a SIMD level is an instance of this function.
HOT_LOOP = "simd::with_baseline"
# Its time goes to the scalar exp.
SCALAR_LOOP = "mueller_brown"
EXPECTED = ["Generator>::groups", "euler::path", "sde_step", "crooks_chandler", "density::", "exchange::"]
ARITHMETIC = r"\tf(?:add|sub|mul|div|sqrt|max|cmp|cmgt)\t"


def is_neon(code: str) -> bool:
    """Whether it uses vectors, and for at least half of any arithmetic: the rest is for an odd last lane."""
    vector, scalar = len(re.findall(ARITHMETIC + "v", code)), len(re.findall(ARITHMETIC + "d", code))
    return vector >= scalar if scalar else bool(re.search(r"\tv\d+\.(2d|16b)", code))


def main(path: str) -> None:
    listing = subprocess.check_output(["aarch64-linux-gnu-objdump", "-dC", path], text=True)
    functions = re.findall(r"^[0-9a-f]+ <(.*)>:\n((?:.+\n)+)", listing, re.MULTILINE)
    loops = [(name, code) for name, code in functions if HOT_LOOP in name and SCALAR_LOOP not in name]
    faults = [f"no loop is named {part}" for part in EXPECTED if not any(part in name for name, _ in loops)]
    faults += [f"not NEON: {name}" for name, code in loops if not is_neon(code)]
    if re.search(r"\t(fml[as]|fn?madd|fn?msub)\t", listing):
        faults.append("a fused multiply-add would round differently from other processors")
    if faults:
        sys.exit("\n".join(f"FAILED {fault}" for fault in faults))
    print(f"{len(loops)} hot loops are NEON")


if __name__ == "__main__":
    main(sys.argv[1])
