"""The second-degree polynomial in sigma and grade, or in their exponentials, fitted by least squares."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field, model_validator
from scipy.special import fdtrc

from bench.studies.intervals import Estimate, estimate
from twin.inputs.spec import Spec

Term = Literal["1", "s", "g", "s^2", "s*g", "g^2"]
Coefficients = tuple[Annotated[float, Field(ge=-1e100, le=1e100)], ...]  # so that no sum overflows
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
    f: float
    df: tuple[int, int]
    p: float


class Surface(Spec):
    """s is sigma in m/s and g the grade in per mille; if `exponential`, exp of each. None is not determined."""

    exponential: bool
    terms: tuple[Term, ...] = Field(min_length=1)
    coefficients: Coefficients
    by_block: tuple[Coefficients, ...] = Field(min_length=1)  # each block's own coefficients
    dropped: tuple[Term, ...]  # for want of levels
    regression: FTest | None  # a small p: the factors matter
    lack_of_fit: FTest | None  # a small p: the polynomial misses the points by more than chance
    eta: float | None  # correlation ratios over the points: of the fit, and of each factor
    eta_sigma: float | None
    eta_grade: float | None
    worst_miss: float  # of a point

    @model_validator(mode="after")
    def _one_for_each_term(self) -> Self:
        if any(len(row) != len(self.terms) for row in (self.coefficients, *self.by_block)):
            raise ValueError("there must be one coefficient for each term")
        return self

    def at(self, sigma_mps: ArrayLike, grade: ArrayLike) -> Floats:
        """The arguments broadcast. It does not know its range, and can fall below 0."""
        return np.asarray(_columns(self.terms, sigma_mps, grade, self.exponential) @ self.coefficients)

    def blocks_at(self, sigma_mps: ArrayLike, grade: ArrayLike) -> Floats:
        """Each block's own fit, along a last axis."""
        columns = _columns(self.terms, sigma_mps, grade, self.exponential)
        return np.asarray(columns @ np.transpose(self.by_block))

    def estimate(self, sigma_mps: float, grade: float) -> Estimate:
        return estimate(self.blocks_at(sigma_mps, grade), least=0.0)


def fit_surface(
    sigmas_mps: Sequence[float], grades: Sequence[float], values: ArrayLike, exponential: bool = False
) -> Surface:
    """`values` has for each point a number, or a row with one per block. Terms that are not determined are dropped.

    A block has the same trains at every point, so the tests take each block's own level out of the error.
    """
    table = np.asarray(values, float).reshape(len(sigmas_mps), -1)
    terms: list[Term] = []
    for term in POWERS:
        if np.linalg.matrix_rank(_columns([*terms, term], sigmas_mps, grades, exponential)) > len(terms):
            terms.append(term)
    columns = _columns(terms, sigmas_mps, grades, exponential)
    by_block = np.linalg.lstsq(columns, table, rcond=None)[0].T
    (points, blocks), means = table.shape, table.mean(axis=1)
    fitted = columns @ by_block.mean(axis=0)
    spare = points - len(terms)
    explained, missed, total = (
        _squares(d) for d in (fitted - means.mean(), means - fitted, means - means.mean())
    )
    error = _squares(table - means[:, None] - table.mean(axis=0) + table.mean())
    error_df = (points - 1) * (blocks - 1)
    tiny = 1e-20 * _squares(table)  # rounding alone

    def test(effect: float, df: int, rest: float, rest_df: int) -> FTest | None:
        if not (df and rest_df and rest > tiny):
            return None
        f = (effect / df) / (rest / rest_df)
        return FTest(f=f, df=(df, rest_df), p=float(fdtrc(df, rest_df, f)))

    def ratio(squares: float, parameters: int) -> float | None:
        """With as many parameters as points it would be 1, whatever the data."""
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
        regression=test(blocks * explained, len(terms) - 1, blocks * missed + error, spare + error_df),
        lack_of_fit=test(blocks * missed, spare, error, error_df),
        eta=ratio(explained, len(terms)),
        eta_sigma=of_factor(sigmas_mps),
        eta_grade=of_factor(grades),
        worst_miss=float(np.abs(means - fitted).max()),
    )


def _squares(values: Floats) -> float:
    return float(np.square(values).sum())


def _columns(terms: Sequence[Term], sigma_mps: ArrayLike, grade: ArrayLike, exponential: bool) -> Floats:
    s = np.asarray(sigma_mps, float)
    g = np.asarray(grade, float)
    if exponential:
        s = np.exp(s)
        g = np.exp(g)
    return np.stack([s ** POWERS[term][0] * g ** POWERS[term][1] for term in terms], axis=-1)
