"""The published table of arXiv:2308.13459, from 10^6 events a sample."""

from lundweights.families.parameters import Point

# 1 - mu, its error, and n_eff/N.
Published = tuple[float, float, float]
_MONASH = {"aLund": 0.68, "bLund": 0.98, "rFactB": 0.855, "ptSigma": 0.335}
_LEP, _LHCB = "ALEPH_1996_I428072", "LHCB_2017_I1509507"
# The analysis, the baseline and the variation, in the parameters that the paper varied.
_TABLE: tuple[tuple[str, Point, Point, Published], ...] = (
    (_LHCB, {}, {"rFactB": 0.657}, (0.1e-4, 7.9e-4, 0.62)),
    (_LHCB, {}, {"rFactB": 0.459}, (1.2e-3, 2.4e-3, 0.19)),
    (_LHCB, {}, {"rFactB": 1.792}, (0.11, 0.04, 7.3e-4)),
    (_LEP, {}, {"aLund": 0.30}, (-0.5e-3, 4.0e-3, 0.058)),
    (_LEP, {}, {"aLund": 0.55}, (-2.4e-4, 4.7e-4, 0.82)),
    (_LEP, {}, {"aLund": 0.76}, (-1.7e-4, 2.6e-4, 0.94)),
    (_LEP, {}, {"bLund": 0.58}, (0.04, 0.02, 2.3e-3)),
    (_LEP, {}, {"bLund": 0.80}, (1.4e-3, 1.4e-3, 0.34)),
    (_LEP, {}, {"bLund": 1.07}, (-3.4e-4, 3.7e-4, 0.88)),
    (_LEP, {"ptSigma": 0.35}, {"ptSigma": 0.283}, (0.012, 0.008, 0.014)),
    (_LEP, {"ptSigma": 0.35}, {"ptSigma": 0.36}, (-4.9e-4, 3.1e-4, 0.91)),
    (_LEP, {"bLund": 0.58}, {"aLund": 0.30, "bLund": 0.80}, (0.046, 0.013, 5.7e-3)),
    (_LEP, {"bLund": 0.58}, {"aLund": 0.76, "bLund": 0.98}, (0.012, 0.007, 0.021)),
)


def published(analysis: str, baseline: Point, values: Point) -> Published | None:
    """Return the paper's 1 - mu, its error and n_eff/N, if it has this variation."""
    for its_analysis, its_baseline, its_values, row in _TABLE:
        same_baseline = all(baseline[k] == v for k, v in {**_MONASH, **its_baseline}.items())
        if its_analysis == analysis and same_baseline and its_values == values:
            return row
    return None
