"""The tables in reference/ were worked out with mpmath at 60 digits."""

import mpmath
import pytest

import simharq
from support import five_hop, network, reference


def assert_close(log10_found, text):
    wanted = mpmath.mpf(text)
    if wanted > 1e-300:
        assert 10**log10_found == pytest.approx(float(wanted), rel=1e-9, abs=0)
    else:
        assert log10_found == pytest.approx(float(mpmath.log10(wanted)), rel=1e-9)


@pytest.mark.parametrize("row", reference("outage.csv"))
def test_outage(row):
    hop = network([row["los"]], row["snr_db"], [row["attempts"]], network__fading=row["fading"])
    assert_close(simharq.exact(hop).log10_pdp, row["outage"])


@pytest.mark.parametrize("row", reference("five_hop.csv"))
@pytest.mark.filterwarnings("ignore:timing.crypto_alpha has no effect")
def test_five_hop(row):
    exact = simharq.exact(
        five_hop(
            network__fading=row["fading"],
            network__snr_db=row["snr_db"],
            protocol__combining=row["combining"],
            protocol__strategy=row["strategy"],
            protocol__q=row["q"].split(),
            timing__nack=row["nack_us"],
            timing__crypto_alpha=row["crypto_alpha"],
            timing__feedback_cost=row["feedback_cost"],
        )
    )
    for name in ("pdp", "pdv", "mean_delay_us"):
        assert getattr(exact, name) == pytest.approx(float(row[name]), rel=1e-9, abs=0)
    assert exact.eta == pytest.approx(float(row["pdv"]) / float(row["pdp"]), rel=1e-9)
    assert exact.delay_profile["probability"].sum() == pytest.approx(1 - exact.pdp, rel=1e-12)
