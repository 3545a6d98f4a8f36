# The paper's second simulation: a leader and a follower lie, and moves are bounded.
version: 1
graph: {kind: circulant, n: 14, k: 5}
leaders: [1, 2, 3, 4, 5]
f: 2
eta: 10
input_bound: 10.1
periods: 40
seed: 0
reference: {kind: sine, amplitude: 10, omega: 0.3183098861837907}  # 10 sin(period / pi)
initial: {kind: uniform, low: -25, high: 25}
adversaries:
  4: {kind: random}
  11: {kind: random}
