"""The three Cox models over a tree's leaves."""

from dataclasses import dataclass

import numpy as np

from jlctree.base.arguments import one_of
from jlctree.base.arrays import Floats, Ints
from jlctree.base.errors import FitError
from jlctree.base.storable import storable
from jlctree.cox.model import CoxFit, fit_cox
from jlctree.formula import Crossed, cross_with_factor
from jlctree.formula.limits import MAX_COLUMNS
from jlctree.models.trees.prepared import Prepared
from jlctree.models.trees.specification import Encodings

MODELS = {
    "diffh": "own baseline, shared slopes",
    "diffs": "shared baseline, own slopes",
    "diffh_diffs": "own baseline, own slopes",
}


@storable("event_model")
@dataclass(frozen=True, eq=False)
class EventModel:
    """One of the three models: a fit for each cause, and where each baseline's follow-up ends."""

    columns: Crossed
    stratified: bool
    fits: tuple[CoxFit, ...]
    last_times: Floats

    def strata(self, leaf: Ints) -> Ints:
        """The baseline of rows in these leaves, which are positions among the leaves."""
        return np.maximum(leaf, 0) * self.stratified


def choose_model(models: dict[str, EventModel], name: str) -> EventModel:
    """The model that a ``model`` argument names."""
    if one_of("model", name, MODELS) not in models:
        raise FitError("There are no Cox models, since fits is off. Refit with it on.")
    return models[name]


def crossed_matrix(columns: Crossed, covariates: Floats, leaf: Ints) -> Floats:
    """A model's columns, as the rows of a new array."""
    x = np.empty((len(columns.names), len(leaf)))
    for row, source, level in zip(x, columns.source, columns.level, strict=True):
        row[:] = 1.0 if source < 0 else covariates[:, source]
        if level >= 0:
            row *= leaf == level
    return x


def leaf_name(encodings: Encodings) -> str:
    """``node``, as in R, unless the user's own names could be taken for it: then ``.node``."""
    names = [str(encodings.subject), *encodings.covariates.names, *encodings.covariates.columns]
    names += [name for design in encodings.marker_designs for name in design.fixed.columns]
    names += [variable.name for variable in encodings.splitters]
    stems = {part.rstrip("0123456789") for name in names for part in name.split(":")}
    name = "node"
    while name in stems:
        name = "." + name
    return name


def fit_event_model(model: str, prepared: Prepared, leaf: Ints, labels: Ints) -> EventModel:
    """Fit one of ``MODELS``. ``leaf`` holds each row's position among the leaves' ``labels``."""
    encodings, follow_up = prepared.encodings, prepared.follow_up
    stratified = "diffh" in model and len(labels) > 1
    levels = labels.tolist() if "diffs" in model else []
    columns = cross_with_factor(encodings.covariates, leaf_name(encodings), levels)
    if len(columns.names) > MAX_COLUMNS:
        raise FitError(
            f"The Cox model {model} would have {len(columns.names):,} columns over {len(labels)} "
            f"leaves, and the limit is {MAX_COLUMNS:,}. Lower maxng, simplify survival, or switch "
            "the Cox models off with parms={'fits': False}."
        )
    fits = []
    for status, cause in enumerate(prepared.causes, start=1):
        outcome = follow_up.start, follow_up.stop, follow_up.status == status
        title = f"Cox model {model}{f' of {cause}' if prepared.causes[1:] else ''}: {MODELS[model]}"
        x = crossed_matrix(columns, prepared.covariates, leaf)
        fits.append(
            fit_cox(title, columns.names, x, outcome, leaf if stratified else None, labels.tolist())
        )
    ends = [follow_up.stop[leaf == k].max() for k in range(len(labels))]
    return EventModel(
        columns, stratified, tuple(fits), np.array(ends if stratified else [max(ends)])
    )
