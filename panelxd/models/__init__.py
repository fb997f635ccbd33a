"""The models and their results."""

from ..causality import CausalityResult
from ..cointegration import CointegrationResult
from ..diagnosis import Diagnosis, diagnose
from ..specification.alphas import GRSResult
from ..specification.hausman import HausmanResult
from ..specification.homogeneity import HomogeneityResult
from ..specification.outcome import SpecificationResult
from ..specification.rank import RankCondition
from .compare import Comparison
from .latent import LatentFactorPanel
from .latent_results import LatentFactorResults
from .long_run import LongRunResults
from .long_run_panel import LongRunPanel, LongRunPanelResults
from .regression import PanelRegression
from .regression_results import PanelRegressionResults
from .results import PanelResults
from .two_pass_results import TwoPassResults

__all__ = [
    "CausalityResult",
    "CointegrationResult",
    "Comparison",
    "Diagnosis",
    "GRSResult",
    "HausmanResult",
    "HomogeneityResult",
    "LatentFactorPanel",
    "LatentFactorResults",
    "LongRunPanel",
    "LongRunPanelResults",
    "LongRunResults",
    "PanelRegression",
    "PanelRegressionResults",
    "PanelResults",
    "RankCondition",
    "SpecificationResult",
    "TwoPassResults",
    "diagnose",
]
