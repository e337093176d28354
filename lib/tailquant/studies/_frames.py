"""Reshaping the studies' results."""

import pandas as pd


def unstack_in_order(values: pd.Series, level: int | str = -1) -> pd.DataFrame:
    """Move one level of the index to the columns, with all labels in order of first appearance.

    pandas has an option for this, but in version 2.2 it puts values under the wrong labels.

    Examples
    --------
    >>> import pandas as pd
    >>> from tailquant.studies._frames import unstack_in_order
    >>> unstack_in_order(pd.Series({("b", "y"): 1, ("a", "x"): 2, ("b", "x"): 3, ("a", "y"): 4}))
       y  x
    b  1  3
    a  4  2
    """
    rows, columns = values.index.droplevel(level).unique(), values.index.unique(level)
    return values.unstack(level).reindex(index=rows, columns=columns)
