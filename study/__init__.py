"""Read a scenario, fly it once or many times, verify a law, and hand it over as C.

What `__all__` lists is public. The modules behind it are not.
"""

from .bounds import Bounds, predict_bounds
from .campaign.result import CampaignResult
from .campaign.run import run_campaign
from .catalogue import describe
from .comparison import Comparison, compare
from .errors import BuildError, ScenarioError, SlewgenError
from .flight.controller import Controller
from .flight.export import Export, export
from .generation import generate
from .papers.run import Reproduction, reproduce
from .result import Result
from .scaffold import new_law
from .scenario.scenario import Scenario, load_scenario
from .simulation import ClosedLoop, simulate
from .step_check import StepCheck, check_step
from .storage import load_result
from .verification import Verification, verify

__all__ = [
    "Bounds",
    "BuildError",
    "CampaignResult",
    "ClosedLoop",
    "Comparison",
    "Controller",
    "Export",
    "Reproduction",
    "Result",
    "Scenario",
    "ScenarioError",
    "SlewgenError",
    "StepCheck",
    "Verification",
    "check_step",
    "compare",
    "describe",
    "export",
    "generate",
    "load_result",
    "load_scenario",
    "new_law",
    "predict_bounds",
    "reproduce",
    "run_campaign",
    "simulate",
    "verify",
]
