"""Logs in the shapes that testbeds and other simulators write."""

import gzip

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import simharq
from generated import damaged
from simharq_analysis import analyze, packet_table, read_events
from simharq_analysis.support.errors import collecting_warnings
from support import ROOT, cli, cli_json, examples, quietly

LOGS = ROOT / "tests" / "reference" / "logs"
RIGHT = {
    "lost_without_drop.csv": {"packets": 5, "dropped": 2, "unfinished": 0},
    "sequence_gap.csv": {"packets": 3, "dropped": 0},
    "row_per_packet.csv": {"packets": 4, "dropped": 1, "late": 1, "mean_delay_us": 8000},
    "delivered_twice.csv": {"delivered": 2, "mean_delay_us": 4500, "duplicates": 1},
    "drop_then_deliver.csv": {"delivered": 1, "dropped": 0, "mean_delay_us": 4000},
    "number_reused.csv": {"packets": 3, "mean_delay_us": 4000},
    "packet_table.csv": {"packets": 2, "pdp": 0.5},
    "ping.txt": {"packets": 5, "dropped": 2, "late": 1, "duplicates": 1},
    **{
        name: {"packets": 1, "mean_delay_us": 4000}
        for name in ("spaces.txt", "tx_rx.csv", "text_ids.csv", "no_generate.csv")
    },
}
NUMBERED, T0_T1 = {"sent": 2, "received": 3}, {"sent": "t0", "received": "t1"}


def heard(log, **options):
    """The metrics, and all that was warned of."""
    with collecting_warnings() as said:
        return analyze(log, "10 ms", **options), " | ".join(said)


@pytest.fixture
def written(tmp_path):
    def write(content, name="log.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return write


@pytest.mark.parametrize("packing", [bytes, gzip.compress])
@pytest.mark.parametrize("name", RIGHT)
def test_ordinary_logs(name, packing, written):
    metrics, _ = heard(written(packing((LOGS / name).read_bytes())))
    assert {key: getattr(metrics, key) for key in RIGHT[name]} == RIGHT[name]


@pytest.mark.parametrize("name", [name for name in RIGHT if name.endswith(".csv")])
def test_a_frame_is_read_as_its_file_is(name):
    from_frame, from_file = (heard(log)[0] for log in (pd.read_csv(LOGS / name), LOGS / name))
    assert from_frame.to_dict() == from_file.to_dict()


def test_gaps_reuse_sources_and_clocks_are_named():
    assert "2 packet numbers are missing" in heard(LOGS / "sequence_gap.csv")[1]
    filled = cli_json("analyze", LOGS / "sequence_gap.csv", "--deadline", "10 ms", "--gaps", "lost")
    assert (filled["packets"], filled["drops"][0]["reason"], filled["dropped"]) == (5, "lost", 2)
    said = heard(LOGS / "number_reused.csv")[1]
    assert ("reuses the number" in said, "missing" in said) == (True, False)
    with pytest.raises(simharq.InputError, match=r"--column packet=src\+packet"):
        heard(LOGS / "two_sources.csv")
    joined = cli_json(
        "analyze", LOGS / "two_sources.csv", "--deadline", "10 ms", "--column", "packet=src+packet"
    )
    assert (joined["packets"], joined["mean_delay_us"]) == (2, 5000)
    with pytest.raises(
        simharq.InputError, match=r"1 of 3 delays are negative, by up to 2 µs.*clocks"
    ):
        heard(LOGS / "clock_skew.csv")


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("seq;tx;rx\n;[ms];[ms]\n1;1.000,5;1.004,5\n2;1.100;\n3;1.200,5;1.212,5\n", {}),
        ("seq\ttx_ms\trx_ms\n1\t1 000,5\t1 004,5\n2\t1 100\t\n3\t1 200,5\t1 212,5\n", {}),
        ('seq,tx_ms,rx_ms\n1,"1,000.5","1,004.5"\n2,"1,100",\n3,"1,200.5","1,212.5"\n', {}),
        ("seqno,send.timestamp,receive.timestamp\n1,1722015960.000000001,1722015960.004000001\n"
         "2,1722015961,\n3,1722015962.1,1722015962.112\n", {"time_unit": "s"}),
        ("id,sent,received\na,2024-05-03T10:00:00Z,2024-05-03T12:00:00.004+02:00\n"
         "b,2024-05-03T10:00:01Z,\nc,2024-05-03T10:00:02Z,2024-05-03T10:00:02.012Z\n", {}),
        ("txTime rxTime\n2024-05-03 10:00:00,000  2024-05-03 "
"10:00:00,004\n2024-05-03 10:00:01,000 -\n"
         "2024-05-03 10:00:02,000  2024-05-03 10:00:02,012\n".replace(",", "."), {}),
        ("sent,received\n10:00:00,10:00:00.004\n10:00:01,\n10:00:02,10:00:02.012\n", {}),
        ("delay(s)\n0.004\nNaN\n0.012\n", {}),
        ("latency_ms,lost\n4,0\n0,1\n12,0\n", {}),
        ("n,latencyMs,status\n0,4,OK\n1,,timeout\n2,12,OK\n", {}),
        ("pub_time(ms) sub_time(ms)\n500 504\n600 -1\n700 712\n", {}),
        ("7 0 4\n8 100 lost\n9 200 212\n", {"columns": NUMBERED, "time_unit": "ms"}),
        ("Run 7\nt0,t1\n0,4\n100,\n200,212\n", {"columns": T0_T1, "time_unit": "ms"}),
        ("time_ms,seq,event\n0,1,Tx\n2,1,Tx\n4,1,Rx\n100,2,Tx\n200,3,Tx\n212,3,Rx\n", {}),
        ("time_ms,seq,node,event\n0,1,0,s\n1,1,1,r\n2,1,1,s\n4,1,2,r\n"
         "100,2,0,s\n101,2,1,r\n200,3,0,s\n212,3,2,r\n", {}),
        ("PING a (192.0.2.1): 56 data bytes\n64 bytes from a: icmp_seq=0 ttl=9 time=4.000 ms\n"
         "Request timeout for icmp_seq 1\n64 bytes from a: icmp_seq=2 ttl=9 time=12.000 ms\n\n"
         "3 packets transmitted, 2 packets received, 33.3% packet loss\n", {}),
        ("PING a (192.0.2.1) 56(84) bytes of data.\nFrom b "
"icmp_seq=1 Destination Host Unreachable\n"
         "[1712345678.1] 64 bytes from a: icmp_seq=2 ttl=9 time=4,00 ms\n64 "
"bytes from a: icmp_seq=3 ttl=9 time=12.0 ms\n", {}),
    ],
    ids=range(17),
)  # fmt: skip
def test_one_measurement_in_many_shapes(text, options, written):
    metrics, _ = heard(written(text), **options)
    assert (metrics.packets, metrics.dropped, metrics.late) == (3, 1, 1)
    assert metrics.delay_profile["delay_us"].tolist() == [4000, 12000]
    assert metrics.read_as


def test_a_senders_file_and_a_receivers(written):
    epoch = 1_697_200_250_653_351_690
    sent = written("".join(f"{epoch + n * 10**8},{n:x}0a\n" for n in range(9, 13)), "up.csv")
    received = written(
        f"{epoch + 12 * 10**8 + 4571},c0a\n{epoch + 9 * 10**8 + 4570},90a\n"
        f"{epoch + 13 * 10**8},c0a\n",
        "down.csv",
    )
    options = [
        "--received",
        received,
        "--deadline",
        "4570 ns",
        "--time-unit",
        "ns",
        "--column",
        "packet=2",
    ]
    for times in (["--column", "time=1"], ["--column", "sent=1", "--column", "received=1"]):
        found = cli_json("analyze", sent, *options, *times)
        assert [found[key] for key in ("packets", "dropped", "late", "duplicates")] == [4, 2, 1, 1]


def test_a_packet_that_could_still_arrive_is_not_lost(written):
    log = written(
        "time_ms,packet,event\n0,0,generate\n100,1,generate\n101,2,generate\n104,2,deliver\n"
    )
    outcomes = {
        missing: quietly(packet_table, log, "10 ms", missing=missing)["outcome"].tolist()[:2]
        for missing in (None, "lost", "unfinished")
    }
    assert outcomes == {
        None: ["dropped", "unfinished"],
        "lost": ["dropped"] * 2,
        "unfinished": ["unfinished"] * 2,
    }


def test_a_counter_that_wraps_shows_its_gaps_and_arrivals_alone_show_no_losses():
    numbers = [n for n in range(1000) if n not in (254, 255, 256, 700)]
    frame = pd.DataFrame({"seq": [n % 256 for n in numbers], "delay_ms": 4})
    metrics, said = heard(frame)
    assert (metrics.packets, "cannot show losses" in said, "4 packet numbers" in said) == (
        996,
        True,
        True,
    )
    metrics, said = heard(frame, gaps="lost")
    assert (metrics.packets, metrics.dropped, metrics.violation_runs["length"].max()) == (
        1000,
        4,
        3,
    )


def test_a_measured_logs_events_come_out_standard_and_export(tmp_path):
    events = quietly(read_events, LOGS / "lost_without_drop.csv")
    assert events["event"].value_counts()[["generate", "deliver", "drop"]].tolist() == [5, 3, 2]
    cli("analyze", LOGS / "tx_rx.csv", "--deadline", "10 ms", "--export-csv", tmp_path / "out.csv")
    assert heard(tmp_path / "out.csv")[0].mean_delay_us == 4000


@pytest.mark.parametrize(
    ("text", "options", "complaint"),
    [
        ("a,b\n1,2\n", {}, r"--column sent=HEADING.*Its headings are 'a', 'b'"),
        ("1,2\n3,4\n", {}, r"--column sent=HEADING.*no header"),
        ("seq,latency\n1,2\n", {}, r"'latency'.*--time-unit"),
        ("seq,latency_ms\n1,2\n", {"columns": {"delay": "owd"}}, "no column 'owd'"),
        ("seq,latency_ms\n1,2\n", {"columns": {"when": "seq"}}, "'when' is not one of"),
        ("id,latency_ms\na,2\n", {"gaps": "lost"}, "needs sequence numbers"),
        (
            "sent,received\n2024-05-03T10:00:00Z,2024-05-03T10:00:01Z\n2024-05-03T10:00:02,\n",
            {},
            "line 3",
        ),
        (
            "PING a (192.0.2.1) 56(84) bytes of data.\n9 packets transmitted, 9 received\n",
            {},
            "no -q",
        ),
    ],
    ids=range(8),
)
def test_a_refusal_says_how_to_mend_it(text, options, complaint, written):
    with pytest.raises(simharq.InputError, match=complaint):
        heard(written(text), **options)


def test_the_size_limit_holds_for_what_gzip_unpacks_to(written, monkeypatch):
    monkeypatch.setattr("simharq_analysis.tables.blocks.MOST_BYTES", 2**20)
    with pytest.raises(simharq.InputError, match="unpacks to is above the size limit"):
        heard(written(gzip.compress(b"delay_ms\n" + b"1\n" * 2**20)))


def test_blocks_of_any_size_give_the_same(written, monkeypatch):
    rows = "".join(f"{n},{n}.5,{n + 3}\r\n" + "# pause\r\n" * (n % 997 == 0) for n in range(6000))
    log = written("seq,tx_ms,rx_ms\r\n" + rows)
    whole = heard(log)[0].to_dict()
    monkeypatch.setattr("simharq_analysis.tables.blocks._BLOCK", 4099)
    assert heard(log)[0].to_dict() == whole
    with pytest.raises(simharq.InputError, match="line 6009: rx_ms 'x'"):
        heard(written(log.read_bytes() + b"6000,6000,x\n"))


@examples(240)
@given(st.data())
def test_any_damage_gives_a_result_or_a_clean_error(written, data):
    name = data.draw(st.sampled_from(sorted(path.name for path in LOGS.iterdir())))
    content = data.draw(damaged((LOGS / name).read_text(), ',;."\n-e901 \t:=', most_bytes=6))
    options = data.draw(
        st.sampled_from(
            [{}, {"gaps": "lost"}, {"time_unit": "s"}, {"received": LOGS / "row_per_packet.csv"}]
        )
    )
    try:
        if name == "row_per_copy.txt":
            assert all(
                0 < share <= 1
                for hop in quietly(simharq.fit, written(content)).outage
                for share in hop
            )
            return
        metrics, _ = heard(written(content), **options)
        quietly(read_events, written(content))
    except simharq.InputError:
        return
    assert metrics.delivered + metrics.dropped + metrics.unfinished == metrics.packets
