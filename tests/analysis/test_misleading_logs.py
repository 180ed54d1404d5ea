"""Logs that give a wrong number if they are taken at their first look. Each is worked by hand."""

import pytest

import simharq
from simharq_analysis import analyze
from simharq_analysis.support.errors import collecting_warnings


@pytest.fixture
def written(tmp_path):
    def write(rows, name="log.csv"):
        (tmp_path / name).write_text(rows.replace(" ", "\n") + "\n")
        return tmp_path / name

    return write


@pytest.mark.parametrize(
    ("rows", "pdp", "mean_ms"),
    [
        ("time_ms,seq,event,corrupt 0,0,tx, 5,0,rx,1 100,1,tx, 105,1,rx,0", 0.5, 5),
        ("time_ms,seq,event,success 0,0,tx,1 5,0,rx,0 9,0,rx,1", 0, 9),
        ("time_ms,seq,event,status 0,0,tx,busy 5,0,rx,idle", 0, 5),
        ("tx_sec,tx_nanosec,rx_sec,rx_nanosec 1700000000,999000000,1700000001,4000000", 0, 5),
        ("tx_sec,tx_usec,rx_sec,rx_usec 7,1000,9,6000 10,0,,", 0.5, 2005),
        ("tx_s,tx_ms,rx_s,rx_ms 0,0,0.005,5 2,2000,3,3000", 0, 502.5),
        ("seq,tx_ms,rx_ms,delay_ms 0,0,,0 1,100,105,5", 0.5, 5),
        ("seq,tx_ms,rx_ms,duration_ms 0,0,30,1", 0, 30),
        ("seq,rtt 0,5ms 1,900us 2,lost 3,0.0001s", 0.25, 2),
        ("tx,rx +1e+09ns,+1005000000ns", 0, 5),
        ("seq,latency_ms,received 0,0,0 1,5,1", 0.5, 5),
        ("seq,tx_ms,rx_ms,attempt 0,0,,1 0,20,25,2 1,100,105,1", 0, 15),
        ("time_ms,node,event,seq 0,5,send,0 2,3,rx,0 3,3,tx,0 5,1,rx,0", 0, 5),
    ],
)
def test_what_a_column_means(written, rows, pdp, mean_ms):
    with collecting_warnings():
        metrics = analyze(written(rows), "10 ms", missing="lost")
    assert (metrics.pdp, metrics.mean_delay_us) == (pdp, 1000 * mean_ms)


def test_a_reception_that_failed_is_no_arrival(written):
    received = written("seq,rx_ms,status 0,5,lost 1,105,ok", "received.csv")
    assert analyze(written("seq,tx_ms 0,0 1,100"), "10 ms", received=received).pdp == 0.5


def test_a_mark_that_may_be_the_wrong_way_round_is_warned_of(written):
    with collecting_warnings() as said:
        analyze(written("id,latency_ms,status 0,5,0 1,5,0"), "10 ms")
        simharq.fit(written("try,crc 1,0 1,1"), columns={"failed": "crc"})
    assert all(any(part in line for line in said) for part in ("marked as lost", "passed=crc"))
    assert analyze(written("delay_ms,fine 5,1 5,0"), 9000, columns={"passed": "fine"}).pdp == 0.5


def test_rows_that_sum_up_many_packets_are_refused(written):
    with pytest.raises(simharq.InputError, match="sum up many packets"):
        analyze(written("start,end,nTxPDUs,delay,stdDev 0,1,25,0.005,0.001"), 9, time_unit="s")


def test_fit_takes_rounds_and_hops_in_their_true_order(written):
    with collecting_warnings():
        rounds = simharq.fit(written("rv,corrupt 0,0 0,0 0,1 2,0 0,1 2,1 3,1"))
        hops = simharq.fit(written("hop,try,failed src-r,1,1 r-dst,1,1 r-dst,1,0"))
    assert (rounds.outage, hops.outage) == (((0.5, 0.25, 0.25),), ((1.0,), (0.5,)))


def test_fit_does_not_pool_directions_in_silence_nor_take_counts_for_copies(written):
    with pytest.warns(simharq.SimharqWarning, match="every 'DL/UL' are pooled"):
        simharq.fit(written("DL/UL,rnti,try,corrupt DL,1,1,1 UL,1,1,0"))
    with pytest.raises(simharq.InputError, match="a row for each copy"):
        simharq.fit(written("attempt,failed" + " 1,0 2,0" * 30))
