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


def shown(table: pd.DataFrame) -> pd.DataFrame:
    """The columns of a recommendation's table that are printed, as text."""
    forms = {
        "subjects": ",",
        "clusters": ",",
        "missing": ".1%",
        "own value": number_format(table),
        "standard error": number_format(table),
        "weight": ".4g",
        "weight in resamples": ".2f",
    }
    text = pd.DataFrame(index=table.index)
    for column, form in forms.items():
        if column in table:
            text[column] = ["unknown" if np.isnan(x) else format(x, form) for x in table[column]]
    return text.reset_index()
