# For by_hand.launch.xml. Three leaders send to one follower, and one of them lies.
version: 1
graph: {kind: edges, edges: [[1, 4], [2, 4], [3, 4]]}
leaders: [1, 2, 3]
f: 1
eta: 2
rate: 8
periods: 80
reference: {kind: circle, radius: 1, omega: 0.05}
input_bound: 0.15
adversaries:
  3: {kind: constant, value: [4, 3]}
