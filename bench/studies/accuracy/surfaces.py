"""Fit a second-degree polynomial in sigma and grade by least squares, and test the fit.

The polynomial is a + b s + c g + d s² + e s g + f g². Here s is sigma in m/s and g is the grade in per mille, or
for damage the exponential of each. As in Zhuravel (2013), the fit is checked by Fisher's F and by the correlation
ratio η, which is the root of the share of the points' variance that is explained. A second F tests for lack of fit.
"""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field, model_validator
from scipy.special import fdtrc

from bench.studies.intervals import Estimate, estimate
from twin.inputs.spec import Spec

Term = Literal["1", "s", "g", "s^2", "s*g", "g^2"]
# The bounds keep any sum from overflowing.
Coefficients = tuple[Annotated[float, Field(ge=-1e100, le=1e100)], ...]
Floats = NDArray[np.float64]
POWERS: dict[Term, tuple[int, int]] = {
    "1": (0, 0),
    "s": (1, 0),
    "g": (0, 1),
    "s^2": (2, 0),
    "s*g": (1, 1),
    "g^2": (0, 2),
}


class FTest(Spec):
    """The result of Fisher's F test, with its two degrees of freedom and its p-value."""

    f: float
    df: tuple[int, int]
    p: float


class Surface(Spec):
    """A fitted polynomial with its tests. A test or a ratio is None if the data do not determine it."""

    exponential: bool  # Whether s and g are exp(sigma) and exp(grade).
    terms: tuple[Term, ...] = Field(min_length=1)
    coefficients: Coefficients
    by_block: tuple[Coefficients, ...] = Field(min_length=1)  # The coefficients of each block, fitted alone.
    dropped: tuple[Term, ...]  # The terms for which a factor had too few values.
    regression: FTest | None  # A small p says that the factors matter.
    lack_of_fit: FTest | None  # A small p says that the polynomial misses the points by more than chance.
    eta: float | None  # The correlation ratio of the fit. The next two are those of each factor alone.
    eta_sigma: float | None
    eta_grade: float | None
    worst_miss: float  # The largest distance between the polynomial and a point's mean.

    @model_validator(mode="after")
    def _one_for_each_term(self) -> Self:
        if any(len(row) != len(self.terms) for row in (self.coefficients, *self.by_block)):
            raise ValueError("there must be one coefficient for each term")
        return self

    def at(self, sigma_mps: ArrayLike, grade: ArrayLike) -> Floats:
        """Return the polynomial's value, which can be negative. The arguments broadcast, and no range is checked."""
        return np.asarray(_columns(self.terms, sigma_mps, grade, self.exponential) @ self.coefficients)

    def blocks_at(self, sigma_mps: ArrayLike, grade: ArrayLike) -> Floats:
        """Return the value of each block's own polynomial. The blocks lie along the last axis."""
        columns = _columns(self.terms, sigma_mps, grade, self.exponential)
        return np.asarray(columns @ np.transpose(self.by_block))

    def estimate(self, sigma_mps: float, grade: float) -> Estimate:
        """Return the fitted value with its 95 % interval over the blocks, none of it below 0."""
        return estimate(self.blocks_at(sigma_mps, grade), least=0.0)


def fit_surface(
    sigmas_mps: Sequence[float], grades: Sequence[float], values: ArrayLike, exponential: bool = False
) -> Surface:
    """Fit the polynomial to the points, and drop any term that they do not determine.

    The first three arguments have an item for each point. An item of `values` is a number, or a row with a number
    for each block. A block has the same trains at every point, so the tests take each block's own mean out of the
    error (the analysis of variance for randomised blocks).
    """
    table = np.asarray(values, float).reshape(len(sigmas_mps), -1)
    terms: list[Term] = []
    for term in POWERS:
        if np.linalg.matrix_rank(_columns([*terms, term], sigmas_mps, grades, exponential)) > len(terms):
            terms.append(term)
    columns = _columns(terms, sigmas_mps, grades, exponential)
    by_block = np.linalg.lstsq(columns, table, rcond=None)[0].T
    points, blocks = table.shape
    means = table.mean(axis=1)
    fitted = columns @ by_block.mean(axis=0)
    lack_of_fit_df = points - len(terms)
    explained = _squares(fitted - means.mean())
    missed = _squares(means - fitted)
    total = _squares(means - means.mean())
    error = _squares(table - means[:, None] - table.mean(axis=0) + table.mean())
    error_df = (points - 1) * (blocks - 1)
    tiny = 1e-20 * _squares(table)  # A sum of squares below this is only rounding error.

    def f_test(effect: float, df: int, rest: float, rest_df: int) -> FTest | None:
        if not (df and rest_df and rest > tiny):
            return None
        f = (effect / df) / (rest / rest_df)
        return FTest(f=f, df=(df, rest_df), p=float(fdtrc(df, rest_df, f)))

    def ratio(squares: float, parameters: int) -> float | None:
        """Return the correlation ratio. With as many parameters as points it would always be 1, so it is None."""
        return min((squares / total) ** 0.5, 1.0) if 1 < parameters < points and total > tiny else None

    def of_factor(levels: Sequence[float]) -> float | None:
        level_means = np.array([means[np.equal(levels, level)].mean() for level in levels])
        return ratio(_squares(level_means - means.mean()), len(set(levels)))

    return Surface(
        exponential=exponential,
        terms=tuple(terms),
        coefficients=by_block.mean(axis=0).tolist(),
        by_block=by_block.tolist(),
        dropped=tuple(term for term in POWERS if term not in terms),
        regression=f_test(
            blocks * explained, len(terms) - 1, blocks * missed + error, lack_of_fit_df + error_df
        ),
        lack_of_fit=f_test(blocks * missed, lack_of_fit_df, error, error_df),
        eta=ratio(explained, len(terms)),
        eta_sigma=of_factor(sigmas_mps),
        eta_grade=of_factor(grades),
        worst_miss=float(np.abs(means - fitted).max()),
    )


def _squares(values: Floats) -> float:
    return float(np.square(values).sum())


def _columns(terms: Sequence[Term], sigma_mps: ArrayLike, grade: ArrayLike, exponential: bool) -> Floats:
    """Return the design matrix, which has the value of each term along its last axis."""
    s = np.asarray(sigma_mps, float)
    g = np.asarray(grade, float)
    if exponential:
        s = np.exp(s)
        g = np.exp(g)
    return np.stack([s ** POWERS[term][0] * g ** POWERS[term][1] for term in terms], axis=-1)
