"""Prediction beside fitting, and the bootstrap beside R: python benchmarks/uses.py"""

import numpy as np
import pandas as pd
from r_side import load_case, median_seconds, r_seconds, show

from jlctree import datasets, jlctree


def main() -> None:
    case, _ = load_case("timevar_paper")
    data = datasets.simulate(10_000, p0=0.85, seed=1)
    fit, times = jlctree(**case["call"], data=data), np.linspace(0, 10, 100)
    seconds = {
        "a fit on 10,000 subjects": median_seconds(lambda: jlctree(**case["call"], data=data)),
        "their curves at 100 times": median_seconds(lambda: fit.predict_survival(data, times)),
        "the same with bands": median_seconds(
            lambda: fit.predict_survival(data, times, conf_level=0.95)
        ),
    }
    case, paquid = load_case("paquid_jlct4")
    tree = jlctree(**case["call"], data=paquid)
    seconds["500 resamples of paquid_jlct4"] = median_seconds(lambda: tree.stability(seed=1), 1)
    seconds["one fit of it in R"] = r_seconds(case)
    show(pd.Series(seconds, name="seconds").to_frame())


if __name__ == "__main__":
    main()
