"""The analysis of a log, written to a folder."""

import json

from simharq.running.folders import owning, staged
from simharq.running.pictures import OF_AN_ANALYSIS, write_pictures
from simharq.version import __version__
from simharq_analysis.log.schema import FORMAT_VERSION
from simharq_analysis.metrics.record import Metrics
from simharq_analysis.support.files import PathLike, write_csv

# No name is that of a run folder's file, so an analysis can be written beside its run.
_PROFILE, _METRICS = "delay_profile.csv", "analysis.json"
_FILES = (*OF_AN_ANALYSIS.values(), _PROFILE, _METRICS)


def write_analysis(out: PathLike, metrics: Metrics, title: str, overwrite: bool) -> None:
    stamp = {"format_version": FORMAT_VERSION, "simharq_version": __version__}
    with owning(out) as folder, staged(folder, _FILES, overwrite) as stage:
        write_pictures(stage, OF_AN_ANALYSIS, metrics, None, title)
        write_csv(metrics.delay_profile, stage / _PROFILE)
        (stage / _METRICS).write_text(json.dumps(stamp | metrics.to_dict(), indent=1) + "\n")
