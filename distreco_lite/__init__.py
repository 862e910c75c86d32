"""The helper for the companion to *Treatment recommendation with distributional targets*.

Start reading at ``trial``, which is all that a policy can see and do. Then read the paper's
policies in ``policies/``, and its targets in ``functionals``. ``running`` plays out one experiment,
and ``simulation`` many. The folder ``applied/`` takes a real experiment from its file to a report,
and ``fast/`` only gives the same results sooner.

Treatments count from 0. Bad input raises ``ValueError``. Figures are in ``distreco_lite.plots``.
"""

from . import reading, recommendation  # noqa: F401  (released names live on in these)
from ._version import __version__ as __version__
from .applied.experiment import Experiment
from .applied.planning.sample_size import subjects_needed
from .applied.planning.waves import Waves, next_wave
from .applied.reading import read_outcomes, read_subjects
from .applied.recommendation import Recommendation, recommend
from .applied.report.compose import Report, report
from .applied.tailoring.result import Tailoring, tailor
from .applied.targets import oriented
from .distributions import Distribution, Empirical, PiecewiseLinear, as_distribution, mixture
from .feasible import Feasible
from .functionals import (
    Custom,
    Functional,
    GiniWelfare,
    Mean,
    NegativeDistance,
    NegativeHeadcount,
    UndefinedValue,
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
    "Report",
    "Result",
    "Runs",
    "Static",
    "Tailoring",
    "Trial",
    "TrimmedMean",
    "UndefinedValue",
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
    "report",
    "run",
    "simulate",
    "subjects_needed",
    "summarize",
    "sup_distance",
    "tailor",
]
