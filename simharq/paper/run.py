"""Reproducing the paper in one call."""

import contextlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from simharq.paper.changes import read_changes
from simharq.paper.figures import FIGURES, draw
from simharq.paper.observations import figure_claims
from simharq.paper.points import RARE_BELOW, Effort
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
    *(f"{name}.{kind}" for name in FIGURES for kind in ("png", "pdf", "csv")),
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
    changes: dict[str, Any] = field(default_factory=dict)
    """The open parameters that were set, by key."""

    def to_dict(self) -> dict[str, Any]:
        """The reproduction as it appears in JSON."""
        tables = {"figures": records(self.parameters), "claims": records(self.claims)}
        return {"packets": self.packets, "seed": self.seed, "changes": self.changes, **tables}

    def _sheets(self) -> list[Sheet]:
        shown = self.claims[["where", "claim", "verdict"]]
        return [
            Sheet(
                "The paper's claims", list(shown.columns), shown.to_numpy().tolist(), self._note()
            )
        ]

    def _note(self) -> str:
        given = "; ".join(f"{key} = {json.dumps(value)}" for key, value in self.changes.items())
        return _DISCLAIMER + f"\nSet for this run: {given}." * bool(given)


def reproduce(
    out: PathLike | None = None,
    *,
    changes: Mapping[str, Any] | None = None,
    packets: int = PACKETS,
    seed: int = 1,
    workers: int | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Reproduction:
    """Draw the result figures of Goel and Harshan's paper, and test its claims.

    ``out`` gets each figure as PNG, PDF and CSV, ``claims.csv``, and a ``README.md`` of all.
    ``changes`` such as ``{"network.snr_db": 25}`` set the parameters that the paper leaves open.
    """
    recorded, chosen = read_changes({} if changes is None else changes)
    asked = network("slow").updated(run_changes(packets, seed))
    cores = pools.local_cores() if workers is None else worker_count(workers)
    effort, steps = Effort(asked.packets, asked.run.seed, cores), len(FIGURES) + 1
    with contextlib.ExitStack() as stack:
        folder = None if out is None else stack.enter_context(owning(out))
        stage = folder and stack.enter_context(staged(folder, _FILES, overwrite))
        drawn = {}
        # Setting α where no packet has a counter is the point of some figures, not a slip.
        with collecting_warnings():
            for done, name in enumerate(FIGURES):
                if progress:
                    progress(done, steps)
                drawn[name] = draw(name, chosen, effort)
        tables = {name: each.table for name, each in drawn.items()}
        claims = [*theorem_claims(), *figure_claims(tables)]
        reproduction = Reproduction(
            figures={name: each.figure for name, each in drawn.items()},
            tables=tables,
            parameters=pd.DataFrame(
                [(name, each.title, each.stated, each.chosen) for name, each in drawn.items()],
                columns=["figure", "title", "stated", "chosen"],
            ),
            claims=pd.DataFrame(claims),
            packets=effort.packets,
            seed=effort.seed,
            changes=recorded,
        )
        if stage:
            _write(reproduction, effort, stage)
    return reproduction


def _write(reproduction: Reproduction, effort: Effort, folder: Path) -> None:
    for name, figure in reproduction.figures.items():
        save(figure, folder / f"{name}.png")
        # Laying a figure out takes longer than drawing it, and once is enough.
        layout = figure.get_layout_engine()
        figure.set_layout_engine(None)
        save(figure, folder / f"{name}.pdf")
        figure.set_layout_engine(layout)
        write_csv(reproduction.tables[name], folder / f"{name}.csv")
    write_csv(reproduction.claims, folder / "claims.csv")
    lines = [
        "# Goel and Harshan's results, reproduced",
        f"\nsimharq {__version__}, seed {reproduction.seed}, {reproduction.packets:,} packets;",
        f"{effort.rare_packets:,} by importance sampling where the PDP is below {RARE_BELOW:g}.",
        reproduction._note(),
        "\n## Claims\n\n| Where | Claim | Verdict | Evidence |\n|---|---|---|---|",
        *(f"| {' | '.join(claim)} |" for claim in reproduction.claims.to_numpy().tolist()),
    ]
    for name, title, stated, chosen in reproduction.parameters.to_numpy().tolist():
        lines.append(
            f"\n## {title}\n\n![{title}]({name}.png)\n\n"
            f"- From the paper: {stated}.\n- Chosen: {chosen}."
        )
    (folder / "README.md").write_text("\n".join(lines) + "\n", encoding="utf-8")
