"""PERPSOLVE_FAULTS sets the number of faulted solves."""

import os
from collections import Counter

import pytest
from contract.faults import inject

SOLVES, BLOCKS = int(os.environ.get("PERPSOLVE_FAULTS", "2000")), 8


@pytest.mark.parametrize("block", range(BLOCKS))
def test_a_fault_gives_a_true_result_an_honest_failure_or_the_users_exception(block):
    outcomes = Counter()
    for seed in range(block, SOLVES, BLOCKS):
        try:
            outcomes[inject(seed)] += 1
        except Exception as error:
            error.add_note(f"replay with inject({seed})")
            raise
    print(dict(outcomes))
    assert {"SOLVED", "raised", "out of memory", "NOT_FINITE"} <= set(outcomes)
