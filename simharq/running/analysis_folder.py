"""The analysis of a log, written to a folder."""

import json
from pathlib import Path

from simharq.running.folders import owning, staged
from simharq.version import __version__
from simharq_analysis.calls import analyze
from simharq_analysis.log.schema import FORMAT_VERSION
from simharq_analysis.metrics.record import Metrics
from simharq_analysis.pictures.style import save
from simharq_analysis.support.durations import Duration
from simharq_analysis.support.files import PathLike, write_csv

# No name is that of a run folder's file, so an analysis can be written beside its run.
_PICTURE, _PROFILE, _METRICS = _FILES = ("analysis.png", "delay_profile.csv", "analysis.json")


def analyze_into(out: PathLike, log: Path, deadline: Duration | None, overwrite: bool) -> Metrics:
    metrics = analyze(log, deadline)
    stamp = {"format_version": FORMAT_VERSION, "simharq_version": __version__}
    with owning(out) as folder, staged(folder, _FILES, overwrite) as stage:
        save(metrics.plot(title=log.resolve().name), stage / _PICTURE)
        write_csv(metrics.delay_profile, stage / _PROFILE)
        (stage / _METRICS).write_text(json.dumps(stamp | metrics.to_dict(), indent=1) + "\n")
    return metrics
