# Click anywhere in the building, and the formation finds its way there, at 0.3 m/s.
# The ring is wider than most doors, so its robots queue there and then find their places again.
# Leader 2 lies: it says that the swarm should be in the alcove, where its own robot parks.
version: 1
graph: {kind: complete, n: 6}
leaders: [1, 2, 3]
f: 1
eta: 4
rate: 16
input_bound: 0.18
periods: 0
reference: {kind: goal, start: [3.5, 2.4], speed: 0.075}
offsets: {kind: ring, radius: 0.9}
adversaries:
  2: {kind: constant, value: [0.2, -0.2]}
map: maps/building.yaml
route: map
