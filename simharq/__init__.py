"""Multi-hop relaying with hybrid ARQ under a deadline: simulation, exact theory and allocation.

>>> import simharq
>>> round(simharq.exact("five-hop").pdp, 5)
0.42304
"""

from typing import TYPE_CHECKING

from simharq.version import __version__
from simharq_analysis.errors import InputError, SimharqWarning
from simharq_analysis.lazy import lazy_exports

if TYPE_CHECKING:
    from simharq.protocol.hooks import Arrival, BudgetPolicy, GainSource, Simulation, UserProcess
    from simharq.scenario.files import load, scenarios
    from simharq.scenario.problems import ScenarioError
    from simharq.scenario.scenario import Scenario
    from simharq.scenario.sections import (
        Expectation,
        Feedback,
        Network,
        Protocol,
        Rule,
        Run,
        Timing,
        Traffic,
    )
    from simharq.study.allocate import Allocation, allocate
    from simharq.study.exact import exact
    from simharq.study.plan import Plan, plan
    from simharq.study.reproduce.run import Reproduction, reproduce
    from simharq.study.result import Interrupted, Result
    from simharq.study.run import run
    from simharq.study.sweep.plots import plot_sweep
    from simharq.study.sweep.run import sweep
    from simharq.study.sweep.strategy_map import plot_strategy_map
    from simharq.study.trace import Trace, trace
    from simharq.study.validate import Validation, validate
    from simharq.theory.exact import Exact

__all__ = [
    "Allocation", "Arrival", "BudgetPolicy", "Exact", "Expectation", "Feedback", "GainSource",
    "InputError", "Interrupted", "Network", "Plan", "Protocol", "Reproduction", "Result", "Rule",
    "Run", "Scenario", "ScenarioError", "SimharqWarning", "Simulation", "Timing", "Trace",
    "Traffic", "UserProcess", "Validation", "__version__", "allocate", "exact", "load", "plan",
    "plot_strategy_map", "plot_sweep", "reproduce", "run", "scenarios", "sweep", "trace",
    "validate",
]  # fmt: skip
__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "protocol.hooks": "Arrival BudgetPolicy GainSource Simulation UserProcess",
        "scenario.files": "load scenarios",
        "scenario.problems": "ScenarioError",
        "scenario.scenario": "Scenario",
        "scenario.sections": "Expectation Feedback Network Protocol Rule Run Timing Traffic",
        "study.allocate": "Allocation allocate",
        "study.exact": "exact",
        "study.plan": "Plan plan",
        "study.reproduce.run": "Reproduction reproduce",
        "study.result": "Interrupted Result",
        "study.run": "run",
        "study.sweep.plots": "plot_sweep",
        "study.sweep.run": "sweep",
        "study.sweep.strategy_map": "plot_strategy_map",
        "study.trace": "Trace trace",
        "study.validate": "Validation validate",
        "theory.exact": "Exact",
    },
)
