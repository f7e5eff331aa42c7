# A Fetch that picks and places, seeing through the camera in its head.
format: skillmend-task/1
domain: pick-place.pddl
robot:
  urdf: fetch
  state: ready
camera:
  link: head_camera_rgb_frame
  aim: [head_pan_joint, head_tilt_joint]
  fov: 0.9425   # 54 degrees
  epsilon: 0.6
facts: {at: in-region, holding: holding, empty: empty}
actions:
  pick:
    grounding: pick
    behavior: pick
    object: "?o"
    gripper: "?g"
    grasps: [top]
    depth: 0.03
    widest: 0.076   # The fingers open to 0.1, and need 12 mm a side.
  place: {grounding: place, object: "?o", region: "?r", gripper: "?g"}
