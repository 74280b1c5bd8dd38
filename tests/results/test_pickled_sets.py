"""Collections of sets that come back from another process."""

import math
import pickle
from concurrent.futures import ProcessPoolExecutor

import pytest

import ftgraph as fg


@pytest.mark.parametrize(
    ("find", "order"), [(fg.minimal_cut_sets, 20), (fg.minimal_path_sets, 21), (fg.prime_implicants, 20)]
)
def test_sets_come_back_from_a_worker_without_being_listed(find, order):
    with ProcessPoolExecutor(1) as pool:
        sets = pool.submit(find, fg.k_out_of_n(21, *fg.copies(fg.block("a", probability=0.5), 40))).result()
    assert sets.by_order() == {order: math.comb(40, order)}
    assert sets.probability(sets.most_probable(1)[0]) == 0.5**order


def test_sets_without_a_time_still_say_so():
    sets = pickle.loads(pickle.dumps(fg.minimal_cut_sets(fg.block("a", rate=1))))
    assert list(sets) == [{"a"}]
    with pytest.raises(fg.ModelError, match="Give t"):
        sets.most_probable(1)
