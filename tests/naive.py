"""A slow, obvious Cox model and tree builder, which share no code with the package."""

import numpy as np


class DegenerateError(Exception):
    """A fit has no plain maximum, so its value depends on the path that Newton's method takes."""


def partial_likelihood(beta, x, start, stop, event):
    """Efron's log likelihood, score and information, one event at a time."""
    eta = x @ beta
    loglik, score, information = eta[event].sum(), x[event].sum(axis=0), np.zeros((len(beta),) * 2)
    for time in np.unique(stop[event]):
        at_risk, dying = (start < time) & (time <= stop), event & (stop == time)
        top = eta[at_risk].max()
        for r in range(dying.sum()):
            weight = np.exp(np.where(at_risk, eta - top, -np.inf)) * (1 - dying * r / dying.sum())
            mean = weight @ x / weight.sum()
            loglik -= np.log(weight.sum()) + top
            score = score - mean
            information += (x - mean).T * weight @ (x - mean) / weight.sum()
    return loglik, score, information


def cox(x, start, stop, event):
    """The coefficients of the columns that vary, their variance, and the log likelihood."""
    x = x[:, np.ptp(x, axis=0) > 0]
    beta = np.zeros(x.shape[1])
    for _ in range(9):
        loglik, score, information = partial_likelihood(beta, x, start, stop, event)
        if len(beta) and np.linalg.eigvalsh(information)[0] < 1e-4:
            break
        step = np.linalg.solve(information, score)
        beta = beta + step
        if np.abs(step).sum() < 1e-7:
            return beta, np.linalg.inv(information), loglik
    raise DegenerateError


def statistic(rows, markers, covariates, min_events, wald=False):
    total, m = 0.0, len(markers)
    for cause in set(rows["event"]) - {0}:
        outcome = (
            rows["start"].to_numpy(),
            rows["stop"].to_numpy(),
            rows["event"].to_numpy() == cause,
        )
        if outcome[2].sum() <= min_events:
            continue
        x = rows[[*markers, *covariates]].to_numpy(float)
        beta, variance, loglik = cox(x, *outcome)
        if wald:
            total += beta[:m] @ np.linalg.solve(variance[:m, :m], beta[:m])
        else:
            total += 2 * (loglik - cox(x[:, m:], *outcome)[2])
    return total


def candidates(rows, variable):
    """Each cut's rows, its two rules, and whether the smaller TS decides which side is left."""
    values = sorted(set(rows[variable]))
    for k in range(1, len(values)):
        low = rows[variable].isin(values[:k])
        if isinstance(values[0], str):
            yield low, *(f"{variable}={','.join(part)}" for part in (values[:k], values[k:])), False
        else:
            cut = (values[k - 1] + values[k]) / 2
            yield low, f"{variable}< {cut:.15g}", f"{variable}>={cut:.15g}", True


def grow(rows, splitters, test, min_events, minbucket, stop_thre, depth, number=1, rule="root"):
    """(node, rule, rows, TS), depth first, with no pruning. ``test`` gives a set of rows' TS."""
    ts = test(rows)
    node = [(number, rule, len(rows), ts)]
    if ts < stop_thre or depth == 0 or len(rows) < 3 * minbucket:
        return node
    best, best_score = None, 0.0
    for variable in splitters:
        for low, low_rule, high_rule, by_ts in candidates(rows, variable):
            sides = [(rows[low], low_rule), (rows[~low], high_rule)]
            if any(len(s) < minbucket or (s["event"] > 0).sum() <= min_events for s, _ in sides):
                continue
            values = [test(side) for side, _ in sides]
            if ts - sum(values) + 20 > best_score + 1e-9:
                best_score = ts - sum(values) + 20
                best = sides[::-1] if by_ts and values[1] < values[0] else sides
    for child, (side, side_rule) in enumerate(best or [], start=2 * number):
        node += grow(
            side, splitters, test, min_events, minbucket, stop_thre, depth - 1, child, side_rule
        )
    return node
