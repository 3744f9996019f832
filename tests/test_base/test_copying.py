import numpy as np

from base.copying import Fixed, copied


def test_views_stay_views_of_the_copy():
    owner = np.asfortranarray(np.arange(24.0).reshape(4, 6))
    frozen = owner[::-1, 1::2]
    frozen.flags.writeable = False
    parts = {"frozen": frozen, "row": owner[2], "none": owner[:0], "bits": owner.T.view(np.int64)}
    copy = copied(copied(parts, {}), {})
    copy["row"][1] = 0
    assert copy["frozen"][1].tolist() == [0, 15, 17]
    assert copy["bits"][1, 2] == 0
    assert owner[2, 1] == 13
    assert not copy["frozen"].flags.writeable


def test_closures_share_a_memory_that_is_not_the_originals():
    def make():
        total = 0

        def add(amount, heard=[]):  # noqa: B006
            nonlocal total
            total += amount
            heard.append(amount)
            return heard

        return add, lambda: total

    add, total = make()
    add(1)
    other_add, other_total = copied((add, total), {})
    assert other_add(10) == [1, 10]
    assert add(2) == [1, 2]
    assert (total(), other_total()) == (3, 11)


def test_what_is_fixed_is_shared():
    fixed = Fixed()
    assert copied([fixed, np], {}) == [fixed, np]
