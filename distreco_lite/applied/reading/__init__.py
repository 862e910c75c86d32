"""An experiment's subjects, from a file or a data frame.

Start with ``rows.read_rows``. The data pass through three stages.

1. From bytes to columns of cells. ``files`` unpacks a file and recognises its format, which
   ``delimited``, ``workbooks``, ``statistical`` or ``r_files`` then reads. ``headers`` finds the
   columns, and ``columns`` holds them.
2. From cells to values: ``cells``, ``numbers``, ``labels``, and ``matching`` for the values that
   a user names.
3. From values to subjects. ``roles`` says which column is for what, and ``outcomes``,
   ``design_columns`` and ``covariates`` read each kind. ``rows`` decides which rows count, and
   ``subjects`` has the two functions that users call.
"""

from .covariates import read_covariates
from .rows import Rows, read_rows, warn
from .subjects import read_outcomes, read_subjects

__all__ = ["Rows", "read_covariates", "read_outcomes", "read_rows", "read_subjects", "warn"]
