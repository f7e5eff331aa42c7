"""Write log.jsonl: a made-up gripper that is fussier than domain.pddl says.

It needs to be within 10 cm and 0.3 rad of roll, and one label in fifty is wrong.
"""

import json
import math
import random
from pathlib import Path


def attempt(rng: random.Random) -> list[dict[str, object]]:
    """A pick, and the place that follows if it worked."""
    item = rng.choice(["cup", "can", "box"])
    x, y, roll = rng.uniform(0.4, 0.7), rng.uniform(-0.3, 0.3), rng.gauss(0, 0.25)
    offset = [rng.gauss(0, 0.06) for _ in range(3)]
    hand = [
        x + offset[0],
        y + offset[1],
        0.8 + offset[2],
        roll,
        rng.gauss(0, 0.2),
        rng.gauss(0, 0.5),
    ]
    poses = {item: [round(x, 3), round(y, 3), 0.8, 0, 0, 0], "hand": [round(v, 3) for v in hand]}
    worked = math.dist(poses[item][:3], poses["hand"][:3]) <= 0.1 and abs(roll) <= 0.3
    resting, held = ["empty hand", f"on {item} table"], [f"holding hand {item}"]
    args = [item, "hand", "table"]
    pick = {
        "action": "pick",
        "args": args,
        "success": worked != (rng.random() < 0.02),
        "before": {"poses": poses, "facts": resting, "values": {"battery": round(rng.random(), 2)}},
        "after": {"facts": held if worked else resting},
    }
    place = {"action": "place", "args": args, "success": True}
    return [pick, {**place, "before": {"facts": held}, "after": {"facts": resting}}][: 1 + worked]


if __name__ == "__main__":
    generator = random.Random(1)
    rows = [row for _ in range(200) for row in attempt(generator)]
    Path(__file__).with_name("log.jsonl").write_text("".join(json.dumps(r) + "\n" for r in rows))
