# The limit of the guarantee: three leaders collude where f allows for two.
version: 1
graph: {kind: circulant, n: 14, k: 5}
leaders: [1, 2, 3, 4, 5]
f: 2
eta: 10
periods: 40
seed: 0
reference: {kind: sine, amplitude: 10, omega: 0.3183098861837907}  # 10 sin(period / pi)
initial: {kind: uniform, low: -25, high: 25}
adversaries:
  1: {kind: constant, value: 40}
  2: {kind: constant, value: 40}
  3: {kind: constant, value: 40}
