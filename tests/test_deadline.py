import math

import pytest

from skillmend import LimitError, deadline
from skillmend.deadline import Deadline


def test_a_deadline_follows_the_clock(monkeypatch):
    now = [100.0]
    monkeypatch.setattr(deadline.time, "monotonic", lambda: now[0])
    limited, endless = Deadline(2), Deadline()
    now[0] = 101.5
    assert (limited.elapsed, limited.left, limited.timeout) == (1.5, 0.5, 0.5)
    assert (endless.left, endless.timeout, endless.expired) == (math.inf, None, False)
    limited.check("a plan was found")
    now[0] = 103.0
    assert (limited.left, limited.expired) == (0.0, True)
    with pytest.raises(LimitError, match=r"before a plan was found.*--timeout"):
        limited.check("a plan was found")
    endless.expire()
    assert endless.expired
