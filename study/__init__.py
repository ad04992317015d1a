"""Read a scenario, fly it once or many times, verify a law, and hand it over as C."""

from .bounds import Bounds, predict_bounds
from .campaign.result import CampaignResult
from .campaign.run import run_campaign
from .comparison import Comparison, compare
from .errors import BuildError, ScenarioError, SlewgenError
from .result import Result
from .scenario.scenario import Scenario, load_scenario
from .simulation import ClosedLoop, simulate
from .step_check import StepCheck, check_step
from .storage import load_result
from .verification import Verification, verify
