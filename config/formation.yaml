# A ring of robots drives a figure eight while a leader and a follower try to pull it away.
# Lengths are metres. There are rate / eta = 4 periods a second, so a lap takes 40 seconds.
version: 1
graph: {kind: circulant, n: 14, k: 5}
leaders: [1, 2, 3, 4, 5]
f: 2
eta: 4
rate: 16
input_bound: 0.18
periods: 160
reference: {kind: figure_eight, radius: 2, omega: 0.039269908169872414, resolution: 1.0e-9}
initial: {kind: uniform, low: -1, high: 1}
offsets: {kind: ring, radius: 1.5}
adversaries:
  3: {kind: constant, value: [2.5, 1.5]}
  10: {kind: random, low: -2.5, high: 2.5}
