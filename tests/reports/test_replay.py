import base64
import json
import re

import numpy as np
import pytest

from skillmend.execution import Event
from skillmend.reports.replay import write_replay
from skillmend.robots import Box, Part, Sphere
from skillmend.simulation import Contact, Recording


def test_the_page_holds_the_film_and_names_stay_text(tmp_path):
    poses = np.zeros((11, 2, 7))
    poses[..., 6], poses[:, 0, 0] = 1, np.linspace(0, 1, 11)
    parts = {"<b>": (Part(Box((1, 2, 3))),), "ball": (Part(Sphere(0.5)),)}
    events = [Event(0, "gap", "</script><img src=x>"), Event(0.5, "done", "")]
    contacts = [Contact(0.2, "<b>", "ball", 0.002), Contact(0.3, "<b>", "ball", 0.0002)]
    write_replay(tmp_path / "r.html", "<i>", Recording(parts, {}, poses, 0.1), events, contacts)

    page = (tmp_path / "r.html").read_text()
    assert not re.search("<img|<i>|<b>", page)
    assert re.findall(r'<div class="(\w+)" title', page) == ["gap", "collision", "done"]
    box, ball = json.loads(re.search(r'id="film">(.*?)</script>', page)[1])["bodies"]

    def numbers(text, width):
        return np.frombuffer(base64.b64decode(text), "<f4").reshape(-1, width)

    assert numbers(box["poses"], 7) == pytest.approx(poses[:, 0])
    assert np.ptp(numbers(box["triangles"], 3), axis=0).tolist() == [1, 2, 3]
    assert np.linalg.norm(numbers(ball["triangles"], 3), axis=1) == pytest.approx(0.5)
