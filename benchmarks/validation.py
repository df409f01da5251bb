"""The paper's four cross-validations of PAQUID, 40 trees in all, beside one of those fits in R.

Run it as ``python benchmarks/validation.py``. R takes over a minute.
"""

import pandas as pd
from r_side import SHARED, load_case, median_seconds, r_seconds, show

from jlctree.studies.paquid.models import TREES, fit_for_validation
from jlctree.studies.paquid.protocol import PaperProtocol
from jlctree.validation.workers import Workers


def cross_validate_four(table: pd.DataFrame, n_jobs: int | None) -> pd.DataFrame:
    """Each tree on all the data, and then fitted and scored in each of the authors' folds."""
    fits = {name: fit_for_validation(name, table, n_jobs) for name in TREES}
    protocol, folds = PaperProtocol.of(fits, table), table.groupby("id")["fold"].first()
    tasks = [task for name in TREES for task in protocol.tasks(name, folds)]
    scores = protocol.run(tasks, Workers(n_jobs, progress=False))[0]
    if scores["error"].notna().any():
        raise RuntimeError(f"A fold failed, so the time means nothing: {scores['error'].dropna()}")
    return scores


def main() -> None:
    case, _ = load_case("paquid_fold1")
    table = pd.read_csv(SHARED / "data" / case["data"])
    seconds = {
        "40 folds, one core": median_seconds(lambda: cross_validate_four(table, 1), runs=1),
        "40 folds, all cores": median_seconds(lambda: cross_validate_four(table, None), runs=1),
        "R, the one fit paquid_fold1": r_seconds(case),
    }
    times = pd.Series(seconds, name="seconds").to_frame()
    show(times.assign(**{"R's over this": times["seconds"].iloc[-1] / times["seconds"]}))


if __name__ == "__main__":
    main()
