import math

import skillmend
from skillmend.files import write_yaml


def test_a_bar_that_swings_in_the_hand_is_put_back_level_where_it_lay(tmp_path):
    bar = {"box": [0.2, 0.04, 0.04], "mass": 0.7, "center_of_mass": [0.07, 0, 0]}
    changes = {"camera": None, "bodies": {"parcel": bar}}
    write_yaml(tmp_path / "task.yaml", "task", {"extends": "parcels", **changes})
    trial = skillmend.run(tmp_path / "task.yaml")
    first, second = trial.observations[:2]
    assert abs(first.after.poses["parcel"].rpy[1]) > 0.3
    assert (first.success, second.action) == (False, "pick")
    was, now = first.before.poses["parcel"], second.before.poses["parcel"]
    assert math.dist(was[:3], now[:3]) < 0.03
    assert abs(now.rpy[1]) < 0.02
