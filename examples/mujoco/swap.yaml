# Each robot starts opposite its place in the ring, so all the straight ways meet in the middle.
version: 1
graph: {kind: edges, edges: [[north, east], [west, east], [south, east]]}
leaders: [north, west, south]
f: 1
eta: 2
rate: 8
periods: 0
reference: {kind: goal, start: [0, 0], speed: 0.05}
initial: reference
offsets: {north: [0, 1], west: [-1, 0], south: [0, -1], east: [1, 0]}
robots:
  avoid: scan
  max_speed: 0.5
  wheel_separation: 0.15
  max_acceleration: 1.5
  max_turn_acceleration: 12
  latency: 0.1
  stamped: true
  origins:
    north: [0, -1, 1.571]
    west: [1, 0, 3.142]
    south: [0, 1, -1.571]
    east: [-1, 0, 0]
obstacles:
  - {center: [1, 1], radius: 0.2}
map: room.yaml
