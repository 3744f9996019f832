"""The hybrid dynamic fuzzy wavelet neural network (Isfahani et al. 2020)."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from base.kernels.arrays import Floats
from base.settings.units import Whole
from predictors.forecasters.wavelets.fuzzy import Judge, induce_rules, rules_by_scale, tune
from predictors.forecasters.wavelets.hdwnn import Hdwnn
from predictors.forecasters.wavelets.network import Network
from predictors.search.ga_ols import Samples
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

        rules = rules_by_scale(super()._design(inputs, samples, rng), inputs)
        rules = induce_rules(rules, validation_error, -(-self.decades // 3), rng)
        return tune(rules, training_error, validation_error, self.decades, rng)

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
