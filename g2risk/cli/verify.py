"""`g2risk verify`: whether every file of a cube is present and intact."""

from argparse import Namespace

from g2risk.cube.chunks import HOW_TO_REPAIR
from g2risk.cube.folder import Folder
from g2risk.cube.root import read_root
from g2risk.cube.stored import StoredCube
from g2risk.cube.verify import all_faults


def command(options: Namespace) -> int:
    """Print each fault. The status is 0 if the cube is complete and has none, else 1."""
    folder = Folder.at(options.cube)
    root = read_root(folder)
    fault_count = 0
    for key, fault in all_faults(StoredCube(folder, root)):
        print(f"{key}: {fault}")
        fault_count += 1
    if fault_count or not root.complete:
        status = root.attributes["status"]
        print(f"{options.cube}: {status}, {fault_count:,} fault(s); {HOW_TO_REPAIR}")
        return 1
    skipped = f", but for {len(root.skipped):,} skipped date(s)" if root.skipped else ""
    print(f"{options.cube}: complete, and every chunk is present and intact{skipped}")
    return 0
