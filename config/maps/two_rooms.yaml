# Two rooms of 6 by 6 m. The wall between them is 0.15 m thick, and its door, at (0, 0), 1.2 m wide.
image: two_rooms.png
mode: trinary
resolution: 0.05
origin: [-6.225, -3.15, 0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
