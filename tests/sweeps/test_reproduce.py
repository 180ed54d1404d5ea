import pandas as pd

from released import surface
from support import cli_json


def test_the_eleven_figures_and_the_claims(tmp_path):
    document = cli_json("reproduce", "--packets", 2000, "--out", tmp_path)
    assert surface.recorded("reproduce") <= set(surface.json_keys("$", document))
    assert [len(list(tmp_path.glob(f"*-*.{kind}"))) for kind in ("png", "pdf", "csv")] == [11] * 3
    assert "no match to its pictures is claimed" in (tmp_path / "README.md").read_text(
        encoding="utf-8"
    )

    verdicts = {claim["where"]: claim["verdict"] for claim in document["claims"]}
    wanted = {
        "holds": ["Theorem 3", "Theorem 4", "Theorem 7", "Theorem 8"],
        "holds under conditions": ["Theorem 1", "Theorem 2", "Theorem 5", "Theorem 6"],
        "fails": ["System model", "Algorithm 1", "Problems 1 and 4", "Fast delay figure"],
    }
    for verdict, places in wanted.items():
        assert {place: verdicts[place] for place in places} == dict.fromkeys(places, verdict)

    sizes = pd.read_csv(tmp_path / "slow-list-size.csv").set_index(
        ["hops", "curve", "protocol.q_sum"]
    )
    assert sizes["candidates"][5, "exhaustive search", 12] == 330
