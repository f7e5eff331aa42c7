"""Write a made-up ROS 2 bag with the topics that PlanSys2 records: `python make_bag.py FOLDER`.

The robot parks a little differently each time, and a pick works within 0.8 m.
"""

import math
import random
import sys
from pathlib import Path
from typing import Any

from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

REACH, PICKS = 0.8, 80
CONFIRM, FINISH = 3, 6
HUB, TF = "plansys2_msgs/msg/ActionExecution", "tf2_msgs/msg/TFMessage"
HUB_FIELDS = (
    "int16 type\nstring node_id\nstring action\nstring[] arguments\n"
    "bool success\nfloat32 completion\nstring status"
)
# Each drink's place, its position in the map, and the range of the robot's distance from it.
DRINKS = {
    "cola": ("shelf", (3.0, 1.0, 1.1), (0.83, 1.1)),
    "water": ("counter", (-4.0, 5.0, 0.9), (0.5, 0.9)),
}
PLACES = {"shelf": (2.7, 1.4, 0.0), "counter": (-4.3, 4.5, 0.0)}

STORE = get_typestore(Stores.ROS2_JAZZY)
STORE.register(get_types_from_msg(HUB_FIELDS, HUB))


def message(kind: str, *fields: object) -> Any:
    return STORE.types[kind](*fields)


def transform(second: int, frame: str, position: tuple[float, float, float]) -> Any:
    header = message(
        "std_msgs/msg/Header", message("builtin_interfaces/msg/Time", second, 0), "map"
    )
    shift = message("geometry_msgs/msg/Vector3", *position)
    turn = message("geometry_msgs/msg/Quaternion", 0.0, 0.0, 0.0, 1.0)
    pose = message("geometry_msgs/msg/Transform", shift, turn)
    return message("geometry_msgs/msg/TransformStamped", header, frame, pose)


def main(folder: Path) -> None:
    rng = random.Random(0)
    with Writer(folder, version=9, storage_plugin=StoragePlugin.MCAP) as bag:
        topics = {HUB: "/actions_hub", TF: "/tf"}
        links = {kind: bag.add_connection(topics[kind], kind, typestore=STORE) for kind in topics}

        def record(second: int, kind: str, *fields: object) -> None:
            bag.write(
                links[kind], second * 10**9, STORE.serialize_cdr(message(kind, *fields), kind)
            )

        for start in range(1_700_000_000, 1_700_000_000 + 30 * PICKS, 30):
            drink = rng.choice(list(DRINKS))
            place, (x, y, _), distances = DRINKS[drink]
            distance, bearing = rng.uniform(*distances), rng.uniform(-1.2, 1.2)
            base = x + distance * math.cos(bearing), y + distance * math.sin(bearing), 0.0
            frames = {"base_link": base, **PLACES, **{n: each[1] for n, each in DRINKS.items()}}
            call = "pick_node", "pick", ["waiter", drink, place]
            for second in range(start, start + 9):
                record(second, TF, [transform(second, *frame) for frame in frames.items()])
                if second == start + 1:
                    record(second, HUB, CONFIRM, *call, False, 0.0, "")
                if second == start + 7:
                    record(second, HUB, FINISH, *call, distance <= REACH, 1.0, "")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
