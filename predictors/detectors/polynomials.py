"""The explicit models that Chan et al. 2010 compare with their network."""

from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from base.kernels.arrays import Bools, Floats
from base.settings.model import Settings
from base.settings.units import Number, Whole
from predictors.detectors.evolved_networks import CHAN_INPUTS
from predictors.detectors.features import FEATURES
from predictors.detectors.samples import balanced_rows
from predictors.inputs.features import fit_scaling, standardise, weigh
from predictors.learners.fuzzy_regression import fuzzy_regression
from predictors.search.genetic_programming import Terms, evolve_terms
from sim.history import Weights

_MOST_TERMS, _HIGHEST_DEGREE = 10, 4
_TERM_COST = 0.002  # a term has to lower the error by this fraction to earn its place


class _Polynomial(Settings):
    """A model of glucose in mg/dL. The lower its estimate, the higher the score."""

    learns_glucose: ClassVar[bool] = True

    most_per_class: Annotated[Whole, Field(ge=10)] = 2000
    """The most training samples in hypoglycaemia, and outside it."""
    seed: Annotated[Whole, Field(ge=0)] = 0
    """The seed of the samples, and of any search."""

    def fit(self, features: Floats, low: Bools, glucose_mgdl: Floats) -> Weights:
        rng = np.random.default_rng(self.seed)
        chosen = np.concatenate(balanced_rows(low, self.most_per_class, rng))
        scaling = fit_scaling(features[CHAN_INPUTS])
        inputs, target_mgdl = (
            standardise(features[CHAN_INPUTS][:, chosen], scaling),
            glucose_mgdl[chosen],
        )
        powers = _powers(self._structure(inputs, target_mgdl, rng))
        centres, spreads = self._regress(_multiply(powers, inputs), target_mgdl)
        return scaling | {"powers": powers, "centres": centres, "spreads": spreads}

    def score(self, weights: Weights, features: Floats) -> Floats:
        inputs = standardise(features[CHAN_INPUTS], weights)
        return -weigh(weights["centres"][None], _multiply(weights["powers"], inputs))[0]

    def describe(self, weights: Weights) -> dict[str, Any]:
        """A fuzzy coefficient is written (centre, spread)."""
        names, fuzzy, parts = [FEATURES[k] for k in CHAN_INPUTS], weights["spreads"].any(), []
        for powers, centre, spread in zip(
            *(weights[k] for k in ("powers", "centres", "spreads")), strict=True
        ):
            factors = [
                name + (f"^{p:g}" if p > 1 else "")
                for name, p in zip(names, powers, strict=True)
                if p
            ]
            parts.append(
                " ".join(
                    [f"({centre:z.3g}, {spread:z.3g})" if fuzzy else f"{centre:z.3g}", *factors]
                )
            )
        return {
            "polynomial": " + ".join(parts).replace("+ -", "- "),
            "inputs": {
                name: {"less": weights["mean"][k], "over": weights["spread"][k]}
                for k, name in enumerate(names)
            },
        }

    def _structure(self, inputs: Floats, target: Floats, rng: np.random.Generator) -> Terms:
        return tuple((k,) for k in range(len(inputs)))

    def _regress(self, terms: Floats, target: Floats) -> tuple[Floats, Floats]:
        return np.linalg.lstsq(terms.T, target)[0].astype(float), np.zeros(len(terms))


class Sr(_Polynomial):
    """Statistical regression: a line in Chan's three inputs, by least squares."""


class Fr(_Polynomial):
    """Fuzzy regression: a line in Chan's three inputs, whose coefficients are fuzzy numbers."""

    degree_of_fit: Annotated[Number, Field(ge=0, lt=1)] = 0.5
    """The least membership that every training sample has in the model's fuzzy output."""

    def _regress(self, terms: Floats, target: Floats) -> tuple[Floats, Floats]:
        return fuzzy_regression(terms, target, self.degree_of_fit)


class Gp(_Polynomial):
    """A polynomial whose terms come from genetic programming, and its weights by least squares."""

    population: Annotated[Whole, Field(ge=2, le=100_000)] = 100
    """The number of trees."""
    generations: Annotated[Whole, Field(ge=1, le=100_000)] = 30
    """The number of generations."""

    def _structure(self, inputs: Floats, target: Floats, rng: np.random.Generator) -> Terms:
        def cost_of(terms: Terms) -> float:
            if len(terms) > _MOST_TERMS or len(terms[-1]) > _HIGHEST_DEGREE:
                return np.inf
            values = _multiply(_powers(terms), inputs)
            errors = self._regress(values, target)[0] @ values - target
            return np.mean(errors**2) * (1 + _TERM_COST * len(terms))

        return evolve_terms(cost_of, len(inputs), self.population, self.generations, rng)


class GpFr(Gp, Fr):
    """Terms from genetic programming, with fuzzy coefficients from fuzzy regression."""

    most_per_class: Annotated[Whole, Field(ge=10)] = 400
    """The most training samples in hypoglycaemia, and outside it; fewer, for speed."""


def _powers(terms: Terms) -> Floats:
    """A row per term, the constant first: the power of each input."""
    return np.array(
        [[term.count(k) for k in range(len(CHAN_INPUTS))] for term in ((), *terms)], float
    )


def _multiply(powers: Floats, inputs: Floats) -> Floats:
    values = np.ones((len(powers), inputs.shape[1]))
    for value, own in zip(values, powers.astype(int), strict=True):
        for factor in np.repeat(inputs, own, axis=0):
            value *= factor
    return values
