"""Write the bundled synthetic tables. Run it from anywhere: python data/make_datasets.py"""

from pathlib import Path

import pandas as pd

from jlctree.base.files import write_text
from jlctree.datasets import simulate
from jlctree.datasets.cohort import simulate_cohort

FOLDER = Path(__file__).resolve().parents[1] / "jlctree" / "datasets"
SEED = 1


def data_timevar() -> pd.DataFrame:
    return simulate(500, "tree", 0.85, "weibull-i", "light", time_varying=True, seed=SEED)


def data_timeinv() -> pd.DataFrame:
    rows = simulate(500, "tree", 1.0, "weibull-i", "light", time_varying=False, seed=SEED)
    return rows.drop_duplicates("ID", keep="last").drop(columns="time_L").reset_index(drop=True)


def paquid_like() -> pd.DataFrame:
    return simulate_cohort(500, seed=SEED)


def tables() -> dict[str, pd.DataFrame]:
    """Each bundled table by name. Eight decimals keep the files small."""
    return {make.__name__: make().round(8) for make in (data_timevar, data_timeinv, paquid_like)}


if __name__ == "__main__":
    for name, table in tables().items():
        text = table.to_csv(index=False, float_format="%.12g", na_rep="NA", lineterminator="\n")
        write_text(FOLDER / f"{name}.csv", text)
        print(f"{name}.csv: {len(table):,} rows")
