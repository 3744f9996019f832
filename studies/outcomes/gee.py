"""Whether methods differ in a score, by generalised estimating equations over subjects."""

import warnings
from itertools import combinations

import numpy as np
import pandas as pd

COLUMNS = ["score", "first", "second", "difference", "ci_low", "ci_high", "p_value", "p_holm"]
LEAST_SUBJECTS = 3


def compare_methods(scores: pd.DataFrame, method: str, score: str) -> pd.DataFrame:
    """A Wald test that all methods are alike, in a row whose `first` is `all`; then each pair.

    Gaussian GEE with exchangeable correlation within a subject. Cohorts are small, so it uses the
    bias-reduced covariance of Mancl and DeRouen, with t and F on the number of subjects.
    """
    import statsmodels.api as sm
    from scipy import stats
    from statsmodels.stats.multitest import multipletests

    wide = scores.pivot(index="subject", columns=method, values=score)[
        scores[method].unique()
    ].dropna()
    subjects, count = wide.shape
    if subjects < LEAST_SUBJECTS or count < 2 or not np.ptp(wide.to_numpy(), axis=1).any():
        return pd.DataFrame(columns=COLUMNS)
    model = sm.GEE(
        wide.to_numpy().ravel(),
        np.tile(np.eye(count), (subjects, 1)),
        groups=np.repeat(np.arange(subjects), count),
        cov_struct=sm.cov_struct.Exchangeable(),
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # near-perfect correlation is normal here, and harmless
        fit = model.fit(cov_type="bias_reduced")
    pairs = list(combinations(range(count), 2))
    contrasts = np.array([np.eye(count)[i] - np.eye(count)[j] for i, j in pairs])
    differences, covariance = contrasts @ fit.params, contrasts @ fit.cov_params() @ contrasts.T
    errors = np.sqrt(np.maximum(np.diag(covariance), 1e-300))
    margins = stats.t.ppf(0.975, subjects - 1) * errors
    p_values = 2 * stats.t.sf(np.abs(differences) / errors, subjects - 1)
    first, second = wide.columns.to_numpy()[np.transpose(pairs)]
    values = [score, first, second, differences, differences - margins, differences + margins]
    values += [p_values, multipletests(p_values, method="holm")[1]]

    free = count - 1  # the first pairs are the first method against each other one
    wald = differences[:free] @ np.linalg.pinv(covariance[:free, :free]) @ differences[:free]
    ratio = wald * (subjects - free) / (free * (subjects - 1))
    overall = {"score": score, "first": "all", "p_value": stats.f.sf(ratio, free, subjects - free)}
    rows = pd.DataFrame(dict(zip(COLUMNS, values, strict=True))).to_dict("records")
    return pd.DataFrame([overall, *rows], columns=COLUMNS)
