format: skillmend-space/1
args: [cup, hand]
poses:
  cup: {x: [0.3, 0.7], z: 0.8}
  hand: {roll: [-1, 1]}
sizes: {cup: [0.08, 0.08, 0.1]}
joints: {elbow: [0, 2]}
facts: {empty hand: [true, false], clean cup: true}
values: {mass cup: [0, 2]}
symbols: {surface: [dry, wet]}
