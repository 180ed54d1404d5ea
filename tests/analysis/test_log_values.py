"""Values whose unit, separator or first number must not be assumed. All are worked by hand."""

import datetime
import io
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import simharq
from simharq_analysis import analyze, export_csv, packet_table, read_events
from simharq_analysis.support.errors import collecting_warnings
from simharq_analysis.tables.text import Part, TextTable
from support import five_hop, quietly

SECONDS = pd.Series(pd.to_timedelta([0, 15, 100, 103], unit="s"))
START = pd.Timestamp("2025-03-30 00:59:55")  # Berlin's clocks jump five seconds later.
UNITS = ("s", "ms", "us", "ns")


def two_packets(times, heading="time_ns"):
    events = {"packet": [0, 0, 1, 1], "event": ["generate", "deliver"] * 2}
    return pd.DataFrame({heading: times, **events})


def delays_ns(log):
    return packet_table(log, deadline=5)["delay_ns"].tolist()


def noted(call, *arguments, **options):
    with collecting_warnings() as notes:
        return call(*arguments, **options), "\n".join(notes)


def in_pieces(size, whole=TextTable.parts):
    def parts(table, wanted):
        for columns, lines in whole(table, wanted):
            for first in range(0, len(lines), size):
                rows = slice(first, first + size)
                yield Part([column[rows] for column in columns], lines[rows])

    return parts


@pytest.fixture(params=[2, 1000], ids=["chunks", "whole"])
def _any_chunks(request, monkeypatch):
    monkeypatch.setattr("simharq_analysis.tables.table.ROWS_PER_CHUNK", request.param)
    monkeypatch.setattr("simharq_analysis.tables.text.TextTable.parts", in_pieces(request.param))


@pytest.fixture(params=["frame", "parquet"])
def stored(request, tmp_path, _any_chunks):
    def store(frame):
        if request.param == "frame":
            return frame
        frame.to_parquet(tmp_path / "log.parquet")
        return tmp_path / "log.parquet"

    return store


@pytest.fixture(params=["csv", "frame", "parquet"])
def written(request, tmp_path, _any_chunks):
    """A log with semicolons between its fields and spaces between its rows, kept as text."""

    def write(rows):
        text = rows.replace(" ", "\n") + "\n"
        frame = pd.read_csv(io.StringIO(text), sep=";", dtype=str)
        (tmp_path / "log.csv").write_text(text, encoding="utf-8")
        frame.to_parquet(tmp_path / "log.parquet")
        return frame if request.param == "frame" else tmp_path / f"log.{request.param}"

    return write


def timed(heading, times):
    rows = zip(times, ["0;generate", "0;deliver", "1;generate", "1;deliver"], strict=True)
    return f"{heading};packet;event " + " ".join(map(";".join, rows))


def typed_times():
    instants = START + SECONDS
    berlin = instants.dt.tz_localize("UTC").dt.tz_convert("Europe/Berlin")
    for unit in UNITS:
        yield from (times.dt.as_unit(unit) for times in (SECONDS, instants, berlin))
        yield SECONDS.astype(pd.ArrowDtype(pa.duration(unit)))
        yield berlin.astype(pd.ArrowDtype(pa.timestamp(unit, "Europe/Berlin")))
    for times in (SECONDS, berlin):
        yield from (times.astype(object), times.astype("category"))
    yield pd.Series([time.to_pytimedelta() for time in SECONDS], dtype=object)
    yield (START.normalize() + SECONDS).dt.time


@pytest.mark.parametrize("heading", ["Time (ms)", "time"])
@pytest.mark.parametrize("times", list(typed_times()), ids=lambda times: str(times.dtype))
def test_a_type_with_a_unit_goes_before_the_heading(times, heading, tmp_path):
    frame = two_packets(times, heading)
    assert delays_ns(frame) == [15 * 10**9, 3 * 10**9]
    if times.dtype != "category":
        frame.to_parquet(tmp_path / "log.parquet")
        assert delays_ns(tmp_path / "log.parquet") == [15 * 10**9, 3 * 10**9]


@pytest.mark.parametrize(
    "times",
    [
        [pd.Timedelta(n, "ns") for n in (0, 1001, 2000, 2007)],
        [np.timedelta64(*time) for time in ((0, "s"), (1001, "ns"), (2, "us"), (2007, "ns"))],
        [
            pd.Timestamp(1750 * 10**15 + n, tz=zone)
            for n, zone in ((0, "UTC"), (1001, "Asia/Tokyo"), (2000, "UTC"), (2007, "UTC"))
        ],
        [0, "1001", 2000.0, 2007],
        [Decimal(text) for text in ("0", "1001.000", "2000", "2007")],
    ],
)
def test_objects_keep_their_nanoseconds(times):
    assert delays_ns(two_packets(pd.Series(times, dtype=object))) == [1001, 7]


@pytest.mark.parametrize(
    "dtype",
    ["uint8", "Int64", "Float32", "float16", "category", "string", "Sparse[int]", "int32[pyarrow]"],
)
def test_numbers_of_any_type_take_the_unit_of_the_heading(dtype):
    frame = two_packets([0, 15, 100, 103], "time_us").astype({"time_us": dtype, "packet": dtype})
    assert quietly(delays_ns, frame) == [15_000, 3000]


@pytest.mark.parametrize(
    ("times", "cause"),
    [
        (SECONDS.where(SECONDS.index != 1), "row 2: time_ns is empty"),
        (pd.Series([SECONDS[0], 15, 100, 103], dtype=object), "row 2: .* is not a date or time"),
        (pd.Series([START, START.tz_localize("UTC")] * 2, dtype=object), "time zone"),
        (pd.period_range("2025", periods=4, freq="s"), "holds .*period"),
        ((START + SECONDS).dt.date, "is not a number"),
        (np.array([0, 1, 2, 10**15], "timedelta64[s]"), "row 4: .* is too large"),
    ],
)
def test_what_is_no_time_is_refused(times, cause):
    with pytest.raises(simharq.InputError, match=cause):
        delays_ns(two_packets(times))


@pytest.mark.parametrize(
    ("deadline", "microseconds"),
    [
        (datetime.timedelta(days=1, milliseconds=15), 86_400_015_000),
        (pd.Timedelta(15, "ms").as_unit("ms"), 15_000),
        (pd.Timedelta(1001, "ns"), 1.001),
        (np.timedelta64(15, "ms"), 15_000),
        (np.timedelta64(2, "m"), 120e6),
        (np.timedelta64(3000, "ps"), 0.003),
    ],
)
def test_a_deadline_may_be_a_timedelta(deadline, microseconds):
    assert quietly(analyze, two_packets(SECONDS), deadline).deadline_us == microseconds


@pytest.mark.parametrize(
    "deadline", [pd.NaT, np.timedelta64("NaT", "s"), np.timedelta64(1, "M"), -SECONDS[1], START]
)
def test_a_deadline_without_a_length_is_refused(deadline):
    with pytest.raises(simharq.InputError, match=r"deadline: .* (not a duration|negative)"):
        analyze(two_packets(SECONDS), deadline)


@pytest.mark.parametrize(
    ("heading", "times"),
    [
        ("time_us", ["0", "6,05", "1.000", "1.020"]),
        ("time_ns", ["0", "950.5", "1,000", "21,000"]),
        ("time_us", ["1,000", "1,020", "2000.5", "2001"]),
        ("time_us", ["-1,020", "-1,000", "0", "5"]),
        ("time_ns", ["0", "9500", "21.000", "22.000"]),
    ],
)
def test_a_thousands_separator_is_never_a_decimal_mark(written, heading, times):
    with pytest.raises(simharq.InputError, match="thousands separator"):
        delays_ns(written(timed(heading, times)))


@pytest.mark.parametrize("mark", ".,")
def test_one_fraction_anywhere_shows_the_decimal_mark(written, mark):
    times = [time.replace(".", mark) for time in ("1.000", "1.020", "2", "6.05")]
    assert noted(delays_ns, written(timed("time_us", times))) == ([20, 4050], "")


def test_a_point_that_nothing_explains_is_noted(written):
    delays, notes = noted(delays_ns, written(timed("time_us", ["0", "6", "1.000", "1.020"])))
    assert delays == [6000, 20]
    assert "'1.000' is read as a fraction" in notes


EPOCH_NS = 1750 * 10**15 + np.array([300, 4900, 1_000_000, 1_004_500])


@pytest.mark.parametrize(
    ("heading", "times", "step"),
    [
        ("time_ns", EPOCH_NS.astype(float), "256"),  # 2**(60 - 52)
        ("time_s", EPOCH_NS / 1e9, "238"),  # 2**(30 - 52) s
        ("time_us", np.float32([0, 5, 2e6, 2e6 + 5]), "125"),  # 2**(20 - 23) µs
        ("time_ns", [repr(float(time)) for time in EPOCH_NS], "256"),
        ("time_s", [f"{time / 1e9:.9f}" for time in EPOCH_NS], "238"),
        ("time_ns", [f"{time:.14e}" for time in EPOCH_NS], "10,000"),
    ],
)
def test_times_that_a_float_has_rounded_are_warned_of(stored, heading, times, step):
    _, notes = noted(delays_ns, stored(two_packets(times, heading)))
    assert notes.count("only good to") == 1
    assert f"only good to {step} ns" in notes


@pytest.mark.parametrize(
    ("heading", "times"),
    [
        ("time_ns", EPOCH_NS),
        ("time_ns", EPOCH_NS.astype(str)),
        ("time_s", [str(Decimal(int(time)).scaleb(-9)) for time in EPOCH_NS]),
        ("time_s", (EPOCH_NS - EPOCH_NS[0]) / 1e9),
    ],
)
def test_exact_times_are_not_warned_of(heading, times):
    assert noted(delays_ns, two_packets(times, heading)) == ([4600, 4500], "")


def test_packet_numbers_that_a_float_has_merged_are_refused():
    frame = two_packets(SECONDS).assign(packet=np.float32([2**24, 2**24, 2**24 + 1, 2**24 + 1]))
    with pytest.raises(simharq.InputError, match="packet holds floats too large"):
        delays_ns(frame)


def test_attempts_may_count_from_zero(written):
    log = written(
        "time_us;packet;event;hop;attempt 0;0;generate;; 1;0;decode_ok;1;0 1;0;deliver;1; "
        "100;1;generate;; 101;1;decode_fail;1;0 101;1;nack;1;0 102;1;decode_ok;1;1 102;1;deliver;1;"
    )
    metrics, notes = noted(analyze, log, 5)
    columns = ["hop", "attempt", "tried", "decoded"]
    assert metrics.attempts[columns].to_numpy().tolist() == [[1, 1, 2, 1], [1, 2, 1, 1]]
    assert notes.count("counts attempt from 0") == 1


def test_hops_may_count_from_zero(written):
    log = written(
        "time_us;packet;event;hop;attempt 0;0;generate;; 1;0;decode_ok;0;1 2;0;decode_ok;1;1 "
        "2;0;deliver;1; 100;1;generate;; 101;1;decode_fail;0;1 102;1;decode_fail;0;2 102;1;drop;0;"
    )
    metrics, notes = noted(analyze, log, 5)
    assert metrics.attempts[["hop", "attempt"]].to_numpy().tolist() == [[1, 1], [1, 2], [2, 1]]
    assert metrics.drops["hop"].tolist() == [1]
    assert "counts hop from 0" in notes
    assert quietly(simharq.trace, log, 1, deadline=5).drop_hop == 1


def test_a_zero_that_fills_a_cell_shifts_nothing(written):
    log = written(
        "time_us;packet;event;hop;attempt 0;0;generate;0;0 1;0;decode_ok;1;1 1;0;deliver;0;0"
    )
    events, notes = noted(read_events, log)
    assert (events.loc[1, "hop"], events.loc[1, "attempt"], notes) == (1, 1, "")


def test_nodes_may_count_from_one(written):
    log = written("time_us;packet;event;node 0;0;generate;1 1;0;decode_ok;2 1;0;deliver;2")
    events, notes = noted(read_events, log)
    assert events["node"].tolist() == [0, 1, 1]
    assert "counts node from 1" in notes


def test_decibels_are_read_only_under_their_own_heading(written):
    rows = ";packet;event;time_us ;0;generate;0 20;0;decode_fail;1 -3;0;decode_ok;2 ;0;deliver;2"
    story = str(simharq.trace(written("SNR(dB)" + rows), deadline=5))
    assert "at 20.0 dB" in story
    assert "at -3.0 dB" in story
    trace, notes = noted(simharq.trace, written("snr" + rows), deadline=5)
    assert "a linear SNR cannot be -3" in notes
    assert "dB" not in str(trace)


PACKETS = pd.DataFrame(
    {
        "packet": [0, 1, 2, 3, 4],
        "generated_ns": [0, 10**5, 2 * 10**5, 3 * 10**5, 4 * 10**5],
        "outcome": ["on_time", "dropped", "late", "dropped", "unfinished"],
        "delay_ns": [4000, np.nan, 8000, np.nan, np.nan],
        "attempts": [1, 2, 3, 2, np.nan],
        "drop_hop": [np.nan, 1, np.nan, 2, np.nan],
        "drop_reason": [None, "budget", None, None, None],
    }
)


@pytest.mark.parametrize(
    "table",
    [
        PACKETS,
        PACKETS.fillna({"drop_reason": ""}),
        PACKETS.fillna({"drop_reason": ""}).astype({"drop_reason": "category"}),
        PACKETS.assign(drop_reason=["ok", "budget", "ok", None, "ok"]),
        *(PACKETS.fillna({"delay_ns": x, "drop_hop": x}) for x in (0, -1, np.inf)),
        PACKETS.iloc[[3, 0, 4, 2, 1], ::-1].assign(remark="x").rename(columns=str.upper),
        PACKETS.assign(packet=[1, 2, 3, 5, 8]).set_index("packet"),
        PACKETS.convert_dtypes(dtype_backend="pyarrow"),
        PACKETS.assign(delay_ns=pd.to_timedelta(PACKETS["delay_ns"]).dt.as_unit("us")),
        PACKETS.assign(delay_us=PACKETS["delay_ns"] / 1000).drop(columns="delay_ns"),
        PACKETS.assign(drop_hop=PACKETS["drop_hop"] - 1),
        PACKETS.assign(outcome=["Delivered", "lost", "delivered", "lost", "unfinished"]),
    ],
)
def test_a_packet_table_says_what_its_outcome_says(stored, table):
    metrics = quietly(analyze, stored(table), 5)
    assert (metrics.packets, metrics.late, metrics.dropped, metrics.unfinished) == (5, 1, 2, 1)
    assert metrics.mean_delay_us == 6
    assert metrics.drops[["hop", "reason"]].to_numpy().tolist() == [[1, "budget"], [2, "unknown"]]


def test_a_packet_table_needs_no_column_about_drops(stored):
    table = PACKETS[["packet", "generated_ns", "outcome", "delay_ns"]]
    assert quietly(analyze, stored(table), 5).dropped == 2


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"delay_ns": [4000, 0, -5, 0, 0]}, "row 3: delay_ns -5 is negative"),
        ({"delay_ns": np.nan}, "row 1: delay_ns is empty, though the packet was delivered"),
        ({"delay_ns": START}, "holds dates"),
        ({"outcome": "fine"}, "row 1: outcome 'fine' is not one of"),
        ({"packet": [0, 1, 2, 3, 0]}, "packet 0 has two rows"),
        ({"packet": [0, 1, 2, 3, np.nan]}, "row 5: packet is empty"),
        ({"drop_hop": 1.5}, "row 2: drop_hop 1.5 is not a whole number"),
    ],
)
def test_a_packet_table_that_makes_no_sense_is_refused(stored, change, cause):
    with pytest.raises(simharq.InputError, match=cause):
        analyze(stored(PACKETS.assign(**change)), 5)


@pytest.fixture(scope="module")
def warmed_up(tmp_path_factory):
    out = tmp_path_factory.mktemp("run")
    quietly(simharq.run, five_hop(run__warmup=10), packets=40, record="events", out=out)
    export_csv(out, out / "log.csv")
    return out


@pytest.mark.parametrize("name", ["events.parquet", "packets.parquet", "log.csv"])
def test_the_warm_up_survives_pandas(warmed_up, name, tmp_path):
    exported = name.endswith("csv")
    frame = (pd.read_csv if exported else pd.read_parquet)(warmed_up / name)[::-1]
    frame.to_parquet(tmp_path / "again.parquet")
    logs = [frame, tmp_path / "again.parquet"]
    if exported:
        frame.to_csv(tmp_path / "again.csv")
        logs.append(tmp_path / "again.csv")
    for log in logs:
        assert quietly(analyze, log).packets == frame["packet"].nunique() - 10


def test_an_exported_log_that_lost_its_header_is_warned_of(warmed_up):
    frame = pd.read_csv(warmed_up / "log.csv").query("packet > 0")
    assert "warm-up is counted" in noted(analyze, frame, 12)[1]


def test_a_frame_may_be_in_several_pieces():
    events = two_packets([0, 15, 100, 103]).convert_dtypes(dtype_backend="pyarrow")
    joined = pd.concat([events[::2], events[1::2]])
    assert pa.array(joined["event"]).num_chunks == 2
    assert delays_ns(joined) == [15, 3]
    packets = PACKETS.convert_dtypes(dtype_backend="pyarrow")
    assert quietly(analyze, pd.concat([packets[2:], packets[:2]]), 5).dropped == 2


def test_a_relative_path_may_hold_a_colon(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = quietly(simharq.run, five_hop(), packets=20, record="events", out="run-20:48")
    assert result.events["packet"].nunique() == 20
    assert quietly(analyze, "run-20:48").packets == 20
    pq.write_table(pa.table(PACKETS), tmp_path / "at:noon.parquet")
    assert quietly(analyze, "at:noon.parquet", 5).packets == 5


def test_a_trace_shows_what_happened_before_time_zero():
    story = str(simharq.trace(two_packets([-3, 1, 100, 103], "time_us"), deadline=5))
    assert "generates the packet" in story


def test_a_reason_in_an_unknown_code_page_is_warned_of(tmp_path):
    log, rows = tmp_path / "log.csv", "time_us,packet,event,reason\n0,0,generate,\n1,0,drop,шум\n"
    log.write_text(rows, encoding="cp1251")
    assert "read as Windows-1252" in noted(read_events, log)[1]
    log.write_text(rows, encoding="utf-8")
    events, notes = noted(read_events, log)
    assert (events.loc[1, "reason"], notes) == ("шум", "")


@pytest.mark.usefixtures("_any_chunks")
@pytest.mark.parametrize("name", ["events.parquet", "packets.parquet"])
def test_row_groups_of_any_size_give_the_same_packets(warmed_up, name, tmp_path):
    table = pq.read_table(warmed_up / name)
    table = table.filter(table["packet"].to_numpy() < 12)[::-1]
    pq.write_table(table, tmp_path / name, row_group_size=7)
    assert delays_ns(tmp_path / name) == delays_ns(warmed_up / "log.csv")[:12]


def test_a_csv_that_lost_its_header_is_warned_of(tmp_path):
    simharq.run("five-hop", packets=5, record="events").events.to_csv(tmp_path / "log.csv")
    with pytest.warns(simharq.SimharqWarning, match="any warm-up is counted"):
        analyze(tmp_path / "log.csv", 12)
