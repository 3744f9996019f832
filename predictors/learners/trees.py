"""Gradient-boosted trees, fitted by scikit-learn and kept as plain arrays."""

import numpy as np

from base.kernels.arrays import Floats, kernel
from predictors.inputs.features import own_lane

MOST_TREES = 200
_DEPTH = 4
_LEARNING_RATE = 0.03
_INPUT, _THRESHOLD, _VALUE = range(3)


def fit_trees(inputs: Floats, target: Floats, seed: int) -> Floats:
    """Shaped (trees, nodes, 3), each tree a heap. The less data, the fewer trees are filled."""
    from sklearn.ensemble import GradientBoostingRegressor

    boosted = GradientBoostingRegressor(
        n_estimators=int(np.clip(len(target) // 20, 1, MOST_TREES)),
        learning_rate=_LEARNING_RATE,
        max_depth=_DEPTH,
        subsample=0.5,
        max_features=0.3,
        min_samples_leaf=30,
        init="zero",
        random_state=seed,
    ).fit(inputs.T, target)
    forest = np.zeros((MOST_TREES, 2 ** (_DEPTH + 1), 3))
    forest[..., _INPUT] = -1
    for heap, (estimator,) in zip(forest, boosted.estimators_, strict=False):
        tree, waiting = estimator.tree_, [(0, 1)]
        while waiting:
            node, place = waiting.pop()
            heap[place] = (
                tree.feature[node],
                tree.threshold[node],
                _LEARNING_RATE * tree.value[node].item(),
            )
            if tree.feature[node] >= 0:
                waiting += [
                    (tree.children_left[node], 2 * place),
                    (tree.children_right[node], 2 * place + 1),
                ]
    return forest


def count_leaves(forest: Floats) -> int:
    return int(np.count_nonzero(forest[..., _VALUE] * (forest[..., _INPUT] < 0)))


@kernel
def apply_trees(forest: Floats, inputs: Floats) -> Floats:
    """`forest` has gained a last axis of lanes, or of one."""
    total = np.zeros(inputs.shape[1])
    for tree in range(len(forest)):
        for lane in range(len(total)):
            own, place = own_lane(forest, lane), 1
            while forest[tree, place, _INPUT, own] >= 0:
                value = np.float32(
                    inputs[int(forest[tree, place, _INPUT, own]), lane]
                )  # as in fitting
                place = 2 * place + int(value > forest[tree, place, _THRESHOLD, own])
            total[lane] += forest[tree, place, _VALUE, own]
    return total
