"""An experiment's subjects, from a file or a data frame.

``files`` turns a file into a table, ``cells`` turns its cells into names, labels and numbers, and
``subjects`` decides which rows count.
"""

from .subjects import read_outcomes, read_subjects  # noqa: F401
