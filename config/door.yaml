# A ring of robots, 3 m across, goes from one room to the next through a door of 1.2 m.
# Most setpoints go straight through the wall, as `check` warns. Lidars must find the door.
# The ring moves at 0.25 m/s for 24 seconds, and then stands. The two liars park in the first room.
version: 1
graph: {kind: circulant, n: 14, k: 5}
leaders: [1, 2, 3, 4, 5]
f: 2
eta: 4
rate: 16
input_bound: 0.18
periods: 196
reference: {kind: waypoints, points: [[-3, 0], [3, 0]], speed: 0.0625, resolution: 1.0e-9}
offsets: {kind: ring, radius: 1.5}
adversaries:
  3: {kind: constant, value: [-4.2, 1.2]}
  10: {kind: constant, value: [-4.3, -1.1]}
map: maps/two_rooms.yaml
