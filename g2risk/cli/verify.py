"""`g2risk verify`."""

from argparse import Namespace

from g2risk.cube.folder import Folder
from g2risk.cube.root import read_root
from g2risk.cube.verify import all_faults


def command(options: Namespace) -> int:
    folder = Folder.at(options.cube)
    root, count = read_root(folder), 0
    for key, problem in all_faults(folder, root):
        print(f"{key}: {problem}")
        count += 1
    skipped = f", but for {len(root.skipped):,} skipped date(s)" if root.skipped else ""
    if root.complete and not count:
        print(f"{options.cube}: complete, and every chunk is present and intact{skipped}")
        return 0
    print(
        f"{options.cube}: {root.attributes['status']}, {count:,} fault(s); run the job again to "
        "repair it"
    )
    return 1
