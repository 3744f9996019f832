"""The fuzzy wavelet network of Isfahani et al. 2020. HDWNN is the case of one certain rule."""

from typing import NamedTuple

import numpy as np

from base.kernels.arrays import Floats, inlined, kernel, vector_exp
from predictors.forecasters.wavelets.lattice import mexican_hat, wavelet_outputs
from predictors.inputs.features import own_lane


class Network(NamedTuple):
    """All but the output weights. Stored for a batch, each array gains a last axis of lanes."""

    scales: Floats  # (wavelets,): a
    shifts: Floats  # (wavelets, inputs): B
    rule_of: Floats  # (wavelets,): whose consequent it belongs to
    means: Floats  # (rules, inputs): of the Gaussian memberships
    widths: Floats  # (rules, inputs)
    antecedents: Floats  # (rules, inputs): 1 where the input takes part in the rule
    rule_weights: Floats  # (rules,): v; 0 for a pruned rule


def single_rule(scales: Floats, shifts: Floats) -> Network:
    nothing = np.zeros((1, shifts.shape[1]))
    return Network(scales, shifts, np.zeros(len(scales)), nothing, nothing + 1, nothing, np.ones(1))


@inlined
def _firing(squared_distance: float, antecedents: float) -> float:
    """The geometric mean of the memberships that take part. With none, the rule always holds."""
    return vector_exp(-squared_distance / (2 * max(antecedents, 1.0)))


@kernel
def terms(inputs: Floats, net: Network) -> Floats:
    """What the output weights multiply: each wavelet, then each rule's constant, times v mu."""
    wavelets, rules, samples = len(net.scales), len(net.rule_weights), inputs.shape[1]
    result = np.zeros((wavelets + rules, samples))
    total = np.zeros(samples)
    for rule in range(rules):
        if not net.rule_weights[rule]:
            continue
        firing, antecedents = result[wavelets + rule], 0.0
        for axis in range(len(inputs)):
            if not net.antecedents[rule, axis]:
                continue
            antecedents += 1
            mean, sharpness, values = (
                net.means[rule, axis],
                1 / net.widths[rule, axis],
                inputs[axis],
            )
            for sample in range(samples):
                firing[sample] += ((values[sample] - mean) * sharpness) ** 2
        for sample in range(samples):
            firing[sample] = _firing(firing[sample], antecedents)
            total[sample] += firing[sample]
    for index, weight in enumerate(net.rule_weights):
        firing = result[wavelets + index]
        for sample in range(samples):
            firing[sample] *= weight / total[sample]
    outputs = wavelet_outputs(inputs, net.scales, net.shifts)
    for wavelet in range(wavelets):
        term, output = result[wavelet], outputs[wavelet]
        firing = result[wavelets + int(net.rule_of[wavelet])]
        for sample in range(samples):
            term[sample] = output[sample] * firing[sample]
    return result


@kernel
def terms_by_lane(inputs: Floats, dimensions: Floats, net: Network) -> Floats:
    """The same with a network per lane. Inputs that pad a lane's `dimensions` are all zero."""
    wavelets, rules, lanes = len(net.scales), len(net.rule_weights), inputs.shape[1]
    result = np.zeros((wavelets + rules, lanes))
    for lane in range(lanes):
        own, total = own_lane(net.scales, lane), 0.0
        for rule in range(rules):
            if net.rule_weights[rule, own] > 0:
                distance = antecedents = 0.0
                for axis in range(len(inputs)):
                    if net.antecedents[rule, axis, own]:
                        gap: float = inputs[axis, lane] - net.means[rule, axis, own]
                        gap /= net.widths[rule, axis, own]
                        distance += gap * gap
                        antecedents += 1
                result[wavelets + rule, lane] = _firing(distance, antecedents)
                total += result[wavelets + rule, lane]
        for rule in range(rules):
            result[wavelets + rule, lane] *= net.rule_weights[rule, own] / total
        for wavelet in range(wavelets):
            dilation, radius = 2.0 ** net.scales[wavelet, own], 0.0
            for axis in range(len(inputs)):
                offset: float = dilation * inputs[axis, lane] - net.shifts[wavelet, axis, own]
                radius += offset * offset
            firing = result[wavelets + int(net.rule_of[wavelet, own]), lane]
            result[wavelet, lane] = mexican_hat(radius, dimensions[own]) * firing
    return result


@kernel
def output_ridge(wavelets: int, rule_weights: Floats, ridge: float) -> Floats:
    """Rules share the output among them, which scales their terms down; the penalty follows."""
    rules = 0
    for weight in rule_weights:
        rules += weight != 0
    penalties, squared = np.empty(wavelets + len(rule_weights)), max(rules * rules, 1)
    for term in range(len(penalties)):
        penalties[term] = (ridge if term < wavelets else ridge * 1e-3) / squared
    return penalties
