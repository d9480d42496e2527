"""Run the named benchmarks, or all of them."""

import argparse
import platform
import tempfile
from importlib import import_module
from pathlib import Path

from benchmarks.timing import CORES

NAMES = ("exposure", "ore", "shocks", "options", "per_trade", "calibration", "extras", "scale")

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=", ".join(NAMES))
    names = parser.parse_args().names or NAMES
    if unknown := set(names) - set(NAMES):
        parser.error(f"no benchmark {', '.join(unknown)}")
    print(f"{CORES} cores, {platform.platform()}, Python {platform.python_version()}")
    for name in names:
        print(f"\n== {name}", flush=True)
        with tempfile.TemporaryDirectory(prefix="g2risk-bench-") as folder:
            import_module(f"benchmarks.{name}").main(Path(folder))
