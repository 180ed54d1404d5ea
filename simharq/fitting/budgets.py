"""The strategy and budgets that explain how many copies the senders sent."""

import itertools
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from simharq.fitting.draft import Draft
from simharq.strategies import STRATEGIES
from simharq.strategies.clustered import CLUSTERED
from simharq.strategies.strategy import Strategy

_VISIT = ["packet", "hop"]


def fit_budgets(draft: Draft, events: pd.DataFrame, hops: int) -> None:
    visits = _visits(events)
    counted = visits.groupby("hop")["counter"].count().reindex(range(1, hops + 1), fill_value=0) > 0
    borders = frozenset(hop for hop in range(1, hops) if not counted[hop])
    if not counted.any():
        candidates = [strategy for strategy in STRATEGIES.values() if not strategy.counter]
    else:
        candidates = [
            replace(CLUSTERED, borders=borders) if borders else STRATEGIES["fully-cumulative"]
        ]
    fits = [(strategy, *_budgets(strategy, visits, hops)) for strategy in candidates]
    strategy, q, unseen, explains = next((fit for fit in fits if fit[3]), fits[0])
    if not explains:
        draft.doubt("no built-in strategy explains the log's budgets, so q is the most copies seen")
    draft.set("protocol.strategy", strategy.name)
    if strategy.borders:
        draft.set(
            "protocol.clusters", [b - a for a, b in itertools.pairwise([0, *sorted(borders), hops])]
        )
    remark = f"no budget ran out on hop {', '.join(map(str, unseen))}: the most copies seen there"
    draft.set("protocol.q", q, remark if unseen else "as the senders used them up")


def _visits(events: pd.DataFrame) -> pd.DataFrame:
    kind = events["event"]
    copies = events[kind.isin(["transmit", "decode_ok", "decode_fail"])].groupby(_VISIT)
    visits = copies.agg(sent=("attempt", "max"), counter=("counter", "max")).astype(float)
    visits["heard"] = events[kind == "decode_ok"].groupby(_VISIT)["attempt"].min().astype(float)
    visits["heard"] = visits["heard"].fillna(visits["sent"])
    visits = visits.reset_index()
    drops = events[
        (kind == "drop")
        & ~events["reason"].isin(["nack_timeout", "false_ack", "queue_full", "expired"])
    ]
    last = ~visits.duplicated("packet", keep="last") & visits["packet"].isin(drops["packet"])
    decoded = pd.MultiIndex.from_frame(events.loc[kind.isin(["decode_ok", "ack"]), _VISIT])
    return visits.assign(used_up=last & ~pd.MultiIndex.from_frame(visits[_VISIT]).isin(decoded))


def _budgets(
    strategy: Strategy, visits: pd.DataFrame, hops: int
) -> tuple[list[int], list[int], bool]:
    """q; the hops on which it is only a lower bound; and whether every visit fits it."""
    q, unseen, explains = [0] * hops, [], True
    before = pd.DataFrame({"budget": 0, "heard": 0}, visits["packet"].unique())
    for hop in range(1, hops + 1):
        here = visits[visits["hop"] == hop].set_index("packet")
        here = here[here.index.isin(before.index)]
        earlier: Any = before.loc[here.index].astype(np.int64)
        inherited = strategy.budgets(tuple(q), hop, earlier["budget"], earlier["heard"])
        shown = (here["counter"].fillna(here["sent"].where(here["used_up"])) - inherited).dropna()
        fewest = int(hop == 1 or not strategy.inherits or hop - 1 in strategy.borders)
        q[hop - 1] = int(max([fewest, *(here["sent"] - inherited).nlargest(1), *shown.nlargest(1)]))
        explains &= bool((shown == q[hop - 1]).all())
        unseen += [hop] * shown.empty
        before = pd.DataFrame({"budget": inherited + q[hop - 1], "heard": here["heard"]})
    return q, unseen, explains
