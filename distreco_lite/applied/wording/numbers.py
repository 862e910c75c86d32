"""Numbers as text, with as many digits as mean something."""

import numpy as np
import pandas as pd


def number_format(table: pd.DataFrame) -> str:
    """A format that writes numbers to the place of the third digit of a typical standard error."""
    errors = table.get("standard error", pd.Series())
    rounding_noise = 1e-9 * table["own value"].abs().max()
    real_errors = errors[errors > rounding_noise]
    if real_errors.empty:
        return "z,.6g"  # z writes -0 as 0
    place_of_first_digit = int(np.floor(np.log10(real_errors.median())))
    return f"z,.{max(0, 2 - place_of_first_digit)}f"
