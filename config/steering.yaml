# A grid of robots goes wherever RViz's goal tool sends it, while a leader lies. Runs until Ctrl-C.
version: 1
graph: {kind: circulant, n: 9, k: 3}
leaders: [1, 2, 3]
f: 1
eta: 4
rate: 16
input_bound: 0.18
periods: 0
reference: {kind: goal, start: [0, 0], speed: 0.1}
offsets: {kind: grid, spacing: 0.8}
adversaries:
  2: {kind: constant, value: [3, 2]}
