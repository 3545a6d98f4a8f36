# A grid of drones circles, rising and falling, while a leader and a follower lie.
version: 1
graph: {kind: circulant, n: 12, k: 5}
leaders: [1, 2, 3, 4, 5]
f: 2
eta: 4
rate: 16
input_bound: 0.5
periods: 80
reference:
  {kind: circle, radius: 3, omega: 0.07853981633974483, center: [0, 0, 3], rise: 1, resolution: 1.0e-9}
initial: {kind: uniform, low: 0, high: 2}
offsets: {kind: grid, spacing: 0.7}
adversaries:
  2: {kind: equivocate, low: 0, high: 4}
  9: {kind: constant, value: [-3, 3, 6]}
