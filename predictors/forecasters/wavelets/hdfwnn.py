"""The hybrid dynamic fuzzy wavelet neural network (Isfahani et al. 2020)."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from base.kernels.arrays import Floats
from base.settings.units import Whole
from predictors.forecasters.wavelets.fuzzy import Judge, induce_rules, tune
from predictors.forecasters.wavelets.hdwnn import MOST_CANDIDATES, SCALES, Hdwnn
from predictors.forecasters.wavelets.lattice import lattice
from predictors.forecasters.wavelets.network import Network, terms
from predictors.forecasters.wavelets.partition import partition
from predictors.search.ga_ols import Samples, Search, select_terms
from sim.history import Weights


class Hdfwnn(Hdwnn):
    """HDWNN's wavelets as the consequents of fuzzy rules, induced and tuned by ICA."""

    decades: Annotated[Whole, Field(ge=1, le=10_000)] = 20
    """The most iterations of ICA in tuning. Rule induction has a third as many."""

    def _design(self, inputs: Floats, samples: Samples, rng: np.random.Generator) -> Network:
        judge = Judge(inputs, samples, self.ridge)
        first, second = judge.training, judge.validation
        trials = [(first, second), (second, first)][: 1 + self.both_ways]

        def validation_error(net: Network) -> float:
            return judge.error_mgdl(net, *trials)

        def training_error(net: Network) -> float:
            return judge.error_mgdl(net, (first, first))

        rules = self._first_rules(inputs, samples, rng)
        rules = induce_rules(rules, validation_error, -(-self.decades // 3), rng)
        return tune(rules, training_error, validation_error, self.decades, rng)

    def _first_rules(self, inputs: Floats, samples: Samples, rng: np.random.Generator) -> Network:
        """A rule per scale, each over its own region, and the wavelets that are dominant there."""
        rules = partition(inputs, samples, range(2, len(SCALES) + 1))
        count = len(rules.rule_weights)
        scales, shifts = lattice(inputs, SCALES[-count:], MOST_CANDIDATES, rng)
        rule_of = rng.permutation(count)[(scales - scales.min()).astype(int)].astype(float)
        offered = terms(inputs, rules._replace(scales=scales, shifts=shifts, rule_of=rule_of))
        search = Search(self.most_wavelets, self.generations, self.ridge / count**2, self.both_ways)
        chosen = select_terms(offered[: len(scales)], samples, search, rng)
        return rules._replace(scales=scales[chosen], shifts=shifts[chosen], rule_of=rule_of[chosen])

    def _describe_member(self, member: Weights) -> dict[str, Any]:
        description = super()._describe_member(member)
        names, wavelets = description["inputs"], description.pop("wavelets")
        rules = []
        for rule in np.flatnonzero(member["rule_weights"]):
            memberships = {
                names[axis]: {
                    "mean": member["means"][rule, axis],
                    "sd": member["widths"][rule, axis],
                }
                for axis in np.flatnonzero(member["antecedents"][rule])
            }
            consequent = [wavelet for wavelet in wavelets if wavelet["rule"] == rule]
            rules.append(
                {"weight": member["rule_weights"][rule], "if": memberships, "then": consequent}
            )
        parameters = sum(2 + 2 * len(r["if"]) + (len(names) + 2) * len(r["then"]) for r in rules)
        return description | {"rules": rules, "parameters": parameters}
