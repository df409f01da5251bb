"""A simulator of an ageing cohort that is laid out like PAQUID, with planted age classes.

The constants are round figures that bring the margins near the real cohort's. No record of the
real cohort enters.
"""

import numpy as np
import pandas as pd

from jlctree.base.arrays import Bools, Floats, Ints
from jlctree.base.seeds import Seed, generator
from jlctree.data.mmse import NORMALISED

AGE_CUTS = (81.5, 89.5)
# By class: the normalised MMSE's mean, and the yearly hazard of dementia until the next visit.
_MARKER_MEANS = np.array([78.0, 60.0, 43.0])
_HAZARDS = np.array([0.035, 0.05, 0.08])

_VISIT_YEARS = np.array([1.05, 3.1, 5.1, 7.8, 10.0, 12.7, 14.9, 17.4, 20.4])
_VISIT_JITTER = np.array([0.1, 0.2, 0.2, 0.3, 0.2, 0.4, 0.3, 0.3, 0.3])
_ATTENDANCE = 0.85
_OLDEST = 102.0
# The chance that a test is missing at 80, its yearly log odds ratio, and the same after diagnosis.
_MISSING = {
    "MMSE": (0.01, 0.05, 1.2),
    "BVRT": (0.06, 0.12, 2.2),
    "IST": (0.05, 0.06, 2.0),
    "HIER": (0.02, 0.0, 0.0),
    "CESD": (0.025, 0.1, 2.3),
}


def simulate_cohort(n_subjects: int, seed: Seed) -> pd.DataFrame:
    """One row per visit, with the columns of the ``paquid`` table in R's lcmm.

    The age at a visit, cut at ``AGE_CUTS``, sets the level of the MMSE and the hazard of
    dementia. Within a class, the MMSE says nothing of dementia that the other tests do not.
    """
    rng = generator(seed)
    shape = (n_subjects, len(_VISIT_YEARS))
    age_init = np.round((65.25 + 27 * rng.beta(1.0, 2.1, (n_subjects, 1))) * 12) / 12
    age_init = age_init.round(4)
    male = rng.random((n_subjects, 1)) < 0.42
    educated = rng.random((n_subjects, 1)) < 0.71
    age = (age_init + _VISIT_YEARS + _VISIT_JITTER * rng.uniform(-1.5, 1.5, shape)).round(4)
    seen = _attended(age, rng)
    classes = np.searchsorted(AGE_CUTS, age)

    tests = _other_tests(age, male, educated, rng)
    fitness = (tests["BVRT"] - 11) / 5 + (tests["IST"] - 27) / 12
    youth = np.maximum(78 - age, 0)
    hazard = _HAZARDS[classes] * np.exp(-0.4 * fitness + 0.2 * (tests["HIER"] - 1) - 0.3 * youth)
    agedem, demented = _diagnosis(age, seen, hazard, rng)
    marker = _MARKER_MEANS[classes] + 5 * (educated - 0.7) + 4 * fitness
    marker += rng.normal(0, 4, (n_subjects, 1)) + rng.normal(0, 4.5, shape)

    years_ill = np.maximum(age - agedem, 0) * demented
    marker *= np.exp(-0.2 * years_ill)
    tests["BVRT"] = np.round(tests["BVRT"] * np.exp(-0.1 * years_ill))
    tests["IST"] = np.maximum(np.round(tests["IST"] * np.exp(-0.1 * years_ill)), 5)
    tests["HIER"] = np.minimum(tests["HIER"] + (years_ill > 0), 3)
    midpoints = (NORMALISED[1:] + NORMALISED[:-1]) / 2
    tests["MMSE"] = np.searchsorted(midpoints, marker).astype(float)

    columns: dict[str, Floats | Ints] = {"ID": np.arange(1, n_subjects + 1)[:, None]}
    for name, (chance, per_year, when_ill) in _MISSING.items():
        odds = chance / (1 - chance) * np.exp(per_year * (age - 80) + when_ill * (years_ill > 0))
        columns[name] = np.where(rng.random(shape) < odds / (1 + odds), np.nan, tests[name])
    columns |= {
        "age": age,
        "agedem": agedem,
        "dem": demented.astype(np.int64),
        "age_init": age_init,
        "CEP": educated.astype(np.int64),
        "male": male.astype(np.int64),
    }
    return pd.DataFrame({name: np.broadcast_to(v, shape)[seen] for name, v in columns.items()})


def _attended(age: Floats, rng: np.random.Generator) -> Bools:
    """The visits that took place: some are skipped, and death or withdrawal ends them all."""
    # A Gompertz hazard of death, and a constant one of withdrawal, from the first visit on.
    cumulative = 0.42 * np.exp(0.1 * (age - 80)) + 0.025 * age
    followed = cumulative - cumulative[:, :1] <= rng.exponential(size=(len(age), 1))
    seen = followed & (age <= _OLDEST) & (rng.random(age.shape) < _ATTENDANCE)
    seen[:, 0] |= ~seen.any(axis=1)
    return np.asarray(seen)


def _other_tests(
    age: Floats, male: Bools, educated: Bools, rng: np.random.Generator
) -> dict[str, Floats]:
    """Visual memory, verbal fluency, dependency and depressive symptoms, free of dementia."""
    years = age - 80
    ability = rng.normal(size=(len(age), 1)) + 0.9 * (educated - 0.7)
    frailty = rng.normal(size=(len(age), 1)) - 0.5 * (male - 0.4)

    def noise(sd: float) -> Floats:
        return rng.normal(0, sd, age.shape)

    depression = np.exp(2.0 + 0.01 * years + 0.55 * frailty + noise(0.6)) - 1.5
    return {
        "BVRT": (11 - 0.09 * years + 1.3 * ability + noise(1.8)).round().clip(0, 15) + 0.0,
        "IST": (27 - 0.3 * years + 3.5 * ability + noise(3.8)).round().clip(5, 40),
        "HIER": (1.2 + 0.06 * years + 0.45 * frailty + noise(0.5)).clip(0, 3).round(),
        "CESD": depression.clip(0, 52).round(),
    }


def _diagnosis(
    age: Floats, seen: Bools, hazard: Floats, rng: np.random.Generator
) -> tuple[Floats, Bools]:
    """Each subject's ``agedem`` and ``dem``, as columns.

    As in PAQUID, dementia is found at a visit and dated midway since the one before, and
    follow-up without it ends at the last visit.
    """
    n = len(age)
    last_age, last_hazard = np.full(n, np.nan), np.zeros(n)
    demented = np.zeros(n, dtype=bool)
    for visit in range(age.shape[1]):
        examined = seen[:, visit] & ~demented
        found = examined & (rng.exponential(size=n) < last_hazard * (age[:, visit] - last_age))
        dated = np.where(found, (last_age + age[:, visit]) / 2, age[:, visit])
        last_age = np.where(examined, dated, last_age)
        last_hazard = np.where(examined, hazard[:, visit], last_hazard)
        demented |= found
    return last_age.round(4)[:, None], demented[:, None]
