# A wedge of robots goes down a corridor, round a corner, and through a door in single file.
# Leader 1 lies: it passes off the place, heading and shape of 2.5 seconds ago as the present ones.
# The radios reach 3.5 m, so in single file the front hears the leaders only through the others.
version: 1
graph: {kind: complete, n: 7}
links: {range: 3.5}
leaders: [1, 2, 3]
f: 1
eta: 5
rate: 20
input_bound: 0.18
periods: 296
reference:
  kind: waypoints
  points: [[0, 0], [0, 3], [0.3, 3.7], [1, 4], [11.7, 4]]
  speed: 0.055
  resolution: 1.0e-9
initial: {kind: uniform, low: -0.1, high: 0.1}
robots: {pose_noise: 0.003}
heading: travel
offsets:
  1: [-1.2, -1.35]
  2: [-1.2, 1.35]
  3: [-0.4, -0.9]
  4: [-0.4, 0.9]
  5: [0.4, -0.45]
  6: [0.4, 0.45]
  7: [1.2, 0]
shapes:
  file: {kind: line, spacing: 0.8}
shape_changes: {120: file}
adversaries:
  1: {kind: replay, delay: 10}
map: maps/corridor.yaml
