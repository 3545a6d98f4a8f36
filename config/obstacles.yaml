# A grid of robots drives through a row of pillars, while a leader and a follower lie.
# The setpoints go straight through the pillars. Each robot finds its own way round, by its lidar.
version: 1
graph: {kind: circulant, n: 12, k: 5}
leaders: [1, 2, 3, 4, 5]
f: 2
eta: 4
rate: 16
input_bound: 0.15
periods: 140
reference: {kind: waypoints, points: [[-4.5, 0], [4.5, 0]], speed: 0.075, resolution: 1.0e-9}
offsets: {kind: grid, spacing: 1, columns: 3}
adversaries:
  3: {kind: constant, value: [-4.5, 0.8]}
  10: {kind: constant, value: [3, 0.2]}
obstacles:
  - {center: [-2, 0.6], radius: 0.3}
  - {center: [-0.3, -1], radius: 0.45}
  - {center: [0.8, 1.4], radius: 0.3}
