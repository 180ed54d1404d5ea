"""Reproducing the paper in one call."""

import contextlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from simharq.paper.figures import RECIPES, Effort
from simharq.paper.observations import figure_claims
from simharq.paper.setting import PACKETS, network
from simharq.paper.theorems import theorem_claims
from simharq.resolving.arguments import Progress, run_changes, worker_count
from simharq.running import pools
from simharq.running.folders import owning, staged
from simharq.version import __version__
from simharq_analysis.pictures.style import save
from simharq_analysis.support.errors import collecting_warnings
from simharq_analysis.support.files import PathLike, write_csv
from simharq_analysis.support.rows import records
from simharq_analysis.support.sheets import Displayed, Sheet

_DISCLAIMER = (
    "The paper's images were not available and it leaves most parameters unstated, so these "
    "figures show what its text describes; no match to its pictures is claimed."
)
_FILES = (
    *(f"{recipe.name}.{kind}" for recipe in RECIPES for kind in ("png", "pdf", "csv")),
    *("claims.csv", "README.md"),
)


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Reproduction(Displayed):
    """The paper's eleven result figures with their data, by name, and its claims."""

    figures: dict[str, Figure]
    tables: dict[str, pd.DataFrame]
    parameters: pd.DataFrame
    """By ``figure``: its ``title``, what the paper ``stated``, and what was ``chosen``."""
    claims: pd.DataFrame
    """``where`` the paper makes a ``claim``, its ``verdict`` and the ``evidence``."""
    packets: int
    seed: int

    def to_dict(self) -> dict[str, Any]:
        """The reproduction as it appears in JSON."""
        tables = {"figures": records(self.parameters), "claims": records(self.claims)}
        return {"packets": self.packets, "seed": self.seed, **tables}

    def _sheets(self) -> list[Sheet]:
        shown = self.claims[["where", "claim", "verdict"]]
        return [
            Sheet("The paper's claims", list(shown.columns), shown.to_numpy().tolist(), _DISCLAIMER)
        ]


def reproduce(
    out: PathLike | None = None,
    *,
    packets: int = PACKETS,
    seed: int = 1,
    workers: int | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Reproduction:
    """Draw the result figures of Goel and Harshan's paper, and test its claims.

    ``out`` gets each figure as PNG, PDF and CSV, ``claims.csv``, and a ``README.md`` of all.
    """
    asked = network("slow").updated(run_changes(packets, seed))
    cores = pools.local_cores() if workers is None else worker_count(workers)
    effort, steps = Effort(asked.packets, asked.run.seed, cores), len(RECIPES) + 1
    with contextlib.ExitStack() as stack:
        folder = None if out is None else stack.enter_context(owning(out))
        stage = folder and stack.enter_context(staged(folder, _FILES, overwrite))
        tables, figures = {}, {}
        # Setting α where no packet has a counter is the point of some figures, not a slip.
        with collecting_warnings():
            for done, recipe in enumerate(RECIPES):
                if progress:
                    progress(done, steps)
                tables[recipe.name], figures[recipe.name] = recipe.draw(recipe.title, effort)
        claims = [*theorem_claims(), *figure_claims(tables, PACKETS)]
        reproduction = Reproduction(
            figures=figures,
            tables=tables,
            parameters=pd.DataFrame(
                [(recipe.name, recipe.title, recipe.stated, recipe.chosen) for recipe in RECIPES],
                columns=["figure", "title", "stated", "chosen"],
            ),
            claims=pd.DataFrame(claims),
            packets=effort.packets,
            seed=effort.seed,
        )
        if stage:
            _write(reproduction, stage)
    return reproduction


def _write(reproduction: Reproduction, folder: Path) -> None:
    for name, figure in reproduction.figures.items():
        save(figure, folder / f"{name}.png")
        save(figure, folder / f"{name}.pdf")
        write_csv(reproduction.tables[name], folder / f"{name}.csv")
    write_csv(reproduction.claims, folder / "claims.csv")
    lines = [
        "# Goel and Harshan's results, reproduced",
        f"\nsimharq {__version__}, seed {reproduction.seed}, {reproduction.packets:,} packets.",
        _DISCLAIMER,
        "\n## Claims\n\n| Where | Claim | Verdict | Evidence |\n|---|---|---|---|",
        *(f"| {' | '.join(claim)} |" for claim in reproduction.claims.to_numpy().tolist()),
    ]
    for name, title, stated, chosen in reproduction.parameters.to_numpy().tolist():
        lines.append(
            f"\n## {title}\n\n![{title}]({name}.png)\n\n"
            f"- From the paper: {stated}.\n- Chosen: {chosen}."
        )
    (folder / "README.md").write_text("\n".join(lines) + "\n", encoding="utf-8")
