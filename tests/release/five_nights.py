"""Five nights of made-up inputs for the released job, whose cube ends on 2025-03-13."""

import shutil
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

RELEASE = Path(__file__).with_name("v0_1_0")

# The released files already cover the first night.
NIGHTS = FRIDAY, MONDAY, TUESDAY, WEDNESDAY, THURSDAY = (
    "2025-03-14",
    "2025-03-17",
    "2025-03-18",
    "2025-03-19",
    "2025-03-20",
)
NEW_ROWS = {
    "par_yields.csv": {
        MONDAY: "2.391,2.702,2.915",
        TUESDAY: "2.352,2.641,2.866",
        WEDNESDAY: "2.418,2.697,2.884",
        THURSDAY: "2.377,2.689,2.921",
    },
    "estr_fixings.csv": {
        MONDAY: "2.311%",
        TUESDAY: "2.297%",
        WEDNESDAY: "2.305%",
        THURSDAY: "2.314%",
    },
    "euribor_fixings.csv": {
        MONDAY: "2.53%",
        TUESDAY: "2.48%",
        WEDNESDAY: "2.51%",
        THURSDAY: "2.47%",
    },
}

_SWAP = {"type": "swap", "index": "EURIBOR-6M", "start": "2025-04-15", "maturity": "2028-04-15"}
_ZERO = {"type": "zero", "side": "long"}


def _books():
    """Each night's portfolio, by trade id."""
    book = pd.read_csv(RELEASE / "book.csv", dtype=str, index_col="id")
    place = ["book", "netting_set"]
    # The released cube keeps no inputs, so only the same book can be explained against it.
    yield book.copy()

    # Trades come, one with a book and a netting set of its own, and one is amended.
    book.loc["007"] = _SWAP | {"side": "payer", "notional": "2500000", "rate": "2.75%"}
    book.loc["007", place] = "linear", "MARGINED"
    book.loc["visitor"] = _SWAP | {"side": "receiver", "notional": "1500000", "rate": "2.9%"}
    book.loc["visitor", place] = "pop-up", "POP-UP"
    book.loc["bill"] = _ZERO | {"notional": "400000", "maturity": WEDNESDAY}
    book.loc["bill", place] = "linear", "OPEN"
    book.loc["seasoned", "notional"] = "3500000"
    yield book.copy()

    # Trades move and go, and the rows are reversed.
    book.loc["bond", "book"] = "pop-up"
    book.loc["overnight", "netting_set"] = "MARGINED"
    book.loc["cap", place] = "linear", "POP-UP"
    away = book.loc[["zero"]]
    book = book.drop(["zero", "bermudan"]).iloc[::-1]
    yield book.copy()

    # The new book and netting set go, the bill is paid, and an option is amended as it moves.
    book = book.drop("visitor")
    book.loc["bond", "book"] = "linear"
    book.loc["cap", [*place, "rate"]] = "options", "OPEN", "2.9%"
    yield book.copy()

    # A trade comes back after two nights away, and the paid one's row goes.
    book = pd.concat([book.drop("bill"), away]).sort_index()
    book.loc["007", "rate"] = "2.8%"
    yield book


BOOKS = dict(zip(NIGHTS, _books(), strict=True))


@dataclass(frozen=True)
class Desk:
    """A folder of inputs as an analyst keeps it, with one portfolio file."""

    folder: Path

    @classmethod
    def of_the_release(cls, folder):
        shutil.copytree(RELEASE, folder, ignore=shutil.ignore_patterns("cube.zip"))
        with (folder / "job.toml").open("a") as job:
            job.write('\n[netting_sets.POP-UP]\ncounterparty = "ACME"\n')
        return cls(folder)

    @property
    def job(self):
        return self.folder / "job.toml"

    def receive(self, night):
        """Append the night's market data, and write its book over the last."""
        for name, rows in NEW_ROWS.items():
            if night in rows:
                with (self.folder / name).open("a") as file:
                    file.write(f"{night},{rows[night]}\n")
        BOOKS[night].to_csv(self.folder / "book.csv")
