# Robots ring a moving target. Four leaders measure it, each with an error of up to 2 cm, and one of
# them lies. There is no clock. Lengths are metres; at rate / eta = 4 periods a second, the target's
# lap takes 40 seconds. For a real target, use `reference: {kind: topic, tolerance: ...}`.
version: 1
graph: {kind: circulant, n: 8, k: 5, directed: true}
leaders: [1, 2, 3, 4]
f: 1
timing: clockless
eta: 3
rate: 12
input_bound: 0.15
periods: 160
reference: {kind: circle, radius: 1.5, omega: 0.039269908169872414, noise: 0.02}
offsets: {kind: ring, radius: 1}
adversaries:
  3: {kind: constant, value: [4, 3]}
