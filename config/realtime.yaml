# The paper's swarm with a clock that waits for nobody, over links that lose one message in five.
# Agent 9 is cut off for a while: it holds still, and catches up afterwards.
version: 1
graph: {kind: circulant, n: 14, k: 5}
leaders: [1, 2, 3, 4, 5]
f: 2
timing: realtime
eta: 6
rate: 15
input_bound: 10.1
periods: 40
reference: {kind: sine, amplitude: 10, omega: 0.3183098861837907, resolution: 1.0e-9}
initial: {kind: uniform, low: -25, high: 25}
adversaries:
  4: {kind: random}
  11: {kind: random}
links:
  loss: 0.2
  outages:
    - {agent: 9, from: 15, to: 22}
