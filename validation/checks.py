"""Comparisons with peers and papers whose answers are known."""

import pandas as pd

from ddmix import rudels

from . import published


def rudels_comparison() -> pd.DataFrame:
    """Every entry of Rudels' five tables beside ours: table, quantity, side, case, paper, ours."""
    paper = published.table("rudels1991").fillna("")
    given = paper.quantity.isin(["T_upper", "T_lower", "S_upper"])
    rows = []
    for case in "abc":
        model = rudels.interface(*paper[given][case])
        for row in paper[~given].itertuples():
            value = getattr(model, row.quantity)
            ours = getattr(value, row.side) if row.side else value
            rows.append((row.table, row.quantity, row.side, case, getattr(row, case), ours))
    return pd.DataFrame(rows, columns=["table", "quantity", "side", "case", "paper", "ours"])
