"""Building a Markov chain."""

import numpy as np
import pytest
from support import close

import ftgraph as fg


def test_a_mask_picks_the_down_states():
    rates = [[0, 1, 0], [0, 0, 2], [4, 0, 0]]
    assert fg.mttf(fg.MarkovChain.from_matrix(rates, down=np.arange(3) == 2)) == close(1.5)
    with pytest.raises(fg.ModelError, match="no state 7"):
        fg.MarkovChain.from_matrix(rates, down=7)
