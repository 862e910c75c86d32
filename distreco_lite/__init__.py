"""The helper for the companion to *Treatment recommendation with distributional targets*.

Treatments count from 0. Bad input raises ``ValueError``. Figures are in ``distreco_lite.plots``.
"""

from .distributions import Distribution, Empirical, PiecewiseLinear, as_distribution, mixture
from .feasible import Feasible
from .functionals import (
    Custom,
    Functional,
    GiniWelfare,
    Mean,
    NegativeDistance,
    NegativeHeadcount,
    sup_distance,
)
from .measures import (
    NegativeAtkinson,
    NegativeFoster,
    NegativeGeneralizedEntropy,
    NegativeGini,
    NegativeKolm,
    NegativeSchutz,
    NegativeSen,
    Quantile,
    TrimmedMean,
    WeightedSum,
)
from .optimization import Optimum, optimum
from .policies import Elimination, GeneralElimination, Static
from .running import Result, run
from .simulation import Runs, replicate, simulate, summarize
from .trial import Trial

# The part for your own data comes last, because it imports the names above from here.
# isort: split
from .applied.reading import read_outcomes, read_subjects
from .recommendation import (
    Experiment,
    Recommendation,
    Waves,
    next_wave,
    oriented,
    recommend,
    subjects_needed,
)

__version__ = "0.2.0"

__all__ = [
    "Custom",
    "Distribution",
    "Elimination",
    "Empirical",
    "Experiment",
    "Feasible",
    "Functional",
    "GeneralElimination",
    "GiniWelfare",
    "Mean",
    "NegativeAtkinson",
    "NegativeDistance",
    "NegativeFoster",
    "NegativeGeneralizedEntropy",
    "NegativeGini",
    "NegativeHeadcount",
    "NegativeKolm",
    "NegativeSchutz",
    "NegativeSen",
    "Optimum",
    "PiecewiseLinear",
    "Quantile",
    "Recommendation",
    "Result",
    "Runs",
    "Static",
    "Trial",
    "TrimmedMean",
    "Waves",
    "WeightedSum",
    "as_distribution",
    "mixture",
    "next_wave",
    "optimum",
    "oriented",
    "read_outcomes",
    "read_subjects",
    "recommend",
    "replicate",
    "run",
    "simulate",
    "subjects_needed",
    "summarize",
    "sup_distance",
]
