"""Logs as testbeds and spreadsheets write them."""

import pandas as pd
import pyarrow.parquet as pq
import pytest
from hypothesis import given

import simharq
import simharq_analysis
from generated import damaged
from simharq_analysis import analyze, export_csv, read_events
from support import examples, five_hop, quietly

PLAIN = """\
time_us,packet,event,hop,reason
0,0,generate,,
2.5,0,deliver,2,
100,1,generate,,
107.25,1,deliver,2,
200,2,generate,,
203,2,drop,1,budget
"""
HEADER, *ROWS = PLAIN.splitlines(keepends=True)
SEMICOLONS = PLAIN.replace(",", ";").replace(".", ",")


@pytest.fixture
def analyzed(tmp_path):
    def from_content(content):
        path = tmp_path / "essai n° 1.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return analyze(path, deadline=5)

    return from_content


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("run")
    simharq.run(five_hop(feedback__loss=0.1, run__warmup=5), packets=200, record="events", out=out)
    return out


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        SEMICOLONS,
        PLAIN.replace(",", "\t"),
        PLAIN.replace("2.5", '"2,5"').replace("107.25", '"107,25"'),
        PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
        PLAIN.replace(",", "\t").encode("utf-16"),
        SEMICOLONS.replace("time_us", "Time (µs)").encode("cp1252"),
        "Testbed run, 3 May\n\n" + PLAIN,
        PLAIN.replace("\n", "\n\n,,,,\n# a remark, and more\n"),
        PLAIN.upper(),
        HEADER + "".join(reversed(ROWS)),
        "".join(",".join(["x", *line.split(",")[::-1]]) + "\n" for line in PLAIN.splitlines()),
        "time_s,packet,event\n1766000000.0000025,0,deliver\n1766000000,0,generate\n"
        "1e-4,1,generate\n1.0725E-4,1,deliver\n0.5,2,generate\n0.6,2,drop\n",
    ],
    ids=range(13),
)
def test_one_log_in_many_forms(analyzed, content):
    metrics = analyzed(content)
    assert (metrics.packets, metrics.late, metrics.dropped) == (3, 1, 1)
    assert metrics.delay_profile["delay_us"].tolist() == [2.5, 7.25]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (PLAIN[:-13], "truncated"),
        (PLAIN + "".join(ROWS), "packet 0 is generated twice"),
        (PLAIN.replace("107.25", "99"), "1 of 2 delays are negative"),
        (PLAIN.replace("107.25", "soon"), "line 5: time_us 'soon' is not a number"),
        (PLAIN.replace("107.25", "#DIV/0!"), "line 5: time_us '#DIV/0!' is not a number"),
        (PLAIN.replace("drop", "gone"), "line 7: event 'gone' is not one of"),
        (PLAIN.replace("time_us", "time"), "names its unit"),
        ("time_ns;packet;event\n0;0;generate\n2.500;0;deliver\n", "thousands separator"),
        ("time_ns,packet,event,format_version\n0,0,beam,2\n", "format version 2 is newer"),
        (HEADER, "no events"),
    ],
    ids=range(10),
)
def test_what_cannot_be_read_is_named(analyzed, content, cause):
    with pytest.raises(simharq.InputError, match=cause):
        analyzed(content)


@examples(200)
@given(damaged(PLAIN, ',;."\n-e901 \t', most_bytes=6))
def test_any_damage_gives_metrics_or_a_clean_error(analyzed, content):
    try:
        metrics = quietly(analyzed, content)
    except simharq.InputError:
        return
    assert metrics.delivered + metrics.dropped + metrics.unfinished == metrics.packets


def test_an_exported_log_reads_back_whole(folder, tmp_path):
    path = export_csv(folder, tmp_path / "log.csv")
    assert analyze(path).to_dict() == analyze(folder).to_dict()
    pd.testing.assert_frame_equal(read_events(path), read_events(folder), check_categorical=False)
    with pytest.raises(simharq.InputError, match="exists already"):
        export_csv(folder, path)
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:-20]))
    with pytest.raises(simharq.InputError, match="truncated"):
        analyze(path)


def test_a_truncated_or_newer_parquet_log_is_named(folder, tmp_path):
    path = tmp_path / "events.parquet"
    path.write_bytes((folder / "events.parquet").read_bytes()[:-100])
    with pytest.raises(simharq.InputError, match="truncated"):
        analyze(path)
    table = pq.read_table(folder / "events.parquet")
    pq.write_table(table.replace_schema_metadata({"format_version": "2"}), path)
    with pytest.raises(simharq.InputError, match="format version 2 is newer"):
        analyze(path)


def test_a_log_read_in_chunks_gives_the_same_metrics(folder, monkeypatch):
    whole = analyze(folder).to_dict()
    shuffled = read_events(folder).sample(frac=1, random_state=1)
    monkeypatch.setattr("simharq_analysis.tables.table.ROWS_PER_CHUNK", 211)
    assert analyze(folder).to_dict() == analyze(shuffled).to_dict() == whole


def test_a_reason_that_looks_like_a_formula_or_markup_stays_text(analyzed, tmp_path):
    metrics = analyzed(PLAIN.replace("budget", "=<b>$\\x$"))
    (log,) = tmp_path.iterdir()
    assert "=&lt;b&gt;" in metrics._repr_html_()
    assert ",'=<b>" in export_csv(log, tmp_path / "out.csv").read_text()
    assert simharq_analysis.sequence_chart(log, packet=2)._repr_png_().startswith(b"\x89PNG")
