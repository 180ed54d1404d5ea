"""The pictures of a run's folder or an analysis's."""

from collections.abc import Mapping
from pathlib import Path

from simharq_analysis.metrics.record import Metrics, PlotKind, Prediction

Names = Mapping[PlotKind, str]
OF_A_RUN: Names = {
    "profile": "delay_profile.png", "tail": "tail.png", "split": "split.png", "hops": "hops.png"
}  # fmt: skip
OF_AN_ANALYSIS: Names = {kind: f"analysis_{kind}.png" for kind in OF_A_RUN} | {
    "profile": "analysis.png"
}


def write_pictures(
    folder: Path, names: Names, metrics: Metrics, exact: Prediction | None, title: str
) -> None:
    """Those that apply."""
    from simharq_analysis.pictures.style import save

    for kind, name in names.items():
        if not metrics._why_no_plot(kind):
            save(metrics.plot(exact, title, kind=kind), folder / name)
