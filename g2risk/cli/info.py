"""`g2risk info`."""

from argparse import Namespace

from g2risk.batch.destination import NEXT, PENDING
from g2risk.batch.plan import in_bytes
from g2risk.cli.terminal import format_table, printable
from g2risk.cube.folder import Folder
from g2risk.cube.root import METADATA, read_root


def command(options: Namespace) -> None:
    folder = Folder.at(options.cube)
    root = read_root(folder)
    about, dates = root.attributes, root.dates
    results = [array for array in root.arrays().values() if array.is_result]
    facts = [
        ("status", about["status"]),
        (
            "as of",
            dates[0] if len(dates) == 1 else f"{len(dates):,} dates, {dates[0]} to {dates[-1]}",
        ),
        ("model", about["model"]),
        ("size", in_bytes(sum(array.chunk_count * array.chunk_bytes for array in results))),
        ("format", about["g2risk_format"]),
        ("made with", ", ".join(f"{name} {number}" for name, number in about["versions"].items())),
        *(("input", f"{name}  sha256 {digest}") for name, digest in about["input_hashes"].items()),
        *(("skipped", f"{date}: {reason}") for date, reason in root.skipped.items()),
        *(("warning", warning) for warning in about["warnings"]),
    ]
    for key, what in ((PENDING, "adding dates"), (f"{NEXT}/{METADATA}", "replacing this cube")):
        if folder.read(key) is not None:
            facts.append(("unfinished", f"a run {what} has not finished"))
    variables = [
        (
            array.path,
            ", ".join(
                f"{dim}: {size:,}" for dim, size in zip(array.dims, array.shape, strict=True)
            ),
            "{long_name} [{units}]".format(**root.nodes[array.path]["attributes"]),
        )
        for array in results
        if array.dtype != "int64"
    ]
    print(format_table(("cube", folder.url), facts, left=2), end="\n\n")
    print(format_table(("variable", "dimensions", "meaning"), variables, left=3), end="\n\n")
    print(
        "job:\n" + "\n".join(f"  {printable(line)}".rstrip() for line in about["job"].splitlines())
    )
