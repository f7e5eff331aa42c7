"""Forward kinematics, in lanes."""

from skillmend.motion.kernel.compiling import internal
from skillmend.motion.kernel.lanes import load, store
from skillmend.motion.kernel.tables import Array
from skillmend.motion.kernel.vectors import (
    as_frame,
    composed,
    load_frame,
    minus,
    plus,
    scaled,
    sine_and_cosine,
    store_vector,
)


@internal
def place_frames(frames: Array, q: Array, poses: Array) -> None:
    """Compute the poses of some frames, whose parents come before them or are already placed."""
    for i in range(len(frames)):
        frame = frames[i]
        x, y, z, origin = composed(load_frame(poses, frame.parent), as_frame(frame.pose))
        position = load(q, frame.joint) * frame.multiplier + frame.offset
        if frame.slides:
            origin = plus(origin, scaled(z, position))
        else:
            sine, cosine = sine_and_cosine(position)
            x, y = (
                plus(scaled(x, cosine), scaled(y, sine)),
                minus(scaled(y, cosine), scaled(x, sine)),
            )
        store_vector(poses, 4 * frame.index, x)
        store_vector(poses, 4 * frame.index + 1, y)
        store_vector(poses, 4 * frame.index + 2, z)
        store_vector(poses, 4 * frame.index + 3, origin)


@internal
def settle(frames: Array, configuration: Array, q: Array, poses: Array) -> None:
    """Put the whole robot at one configuration in every lane."""
    for joint in range(len(configuration)):
        store(q, joint, configuration[joint])
    place_frames(frames, q, poses)
