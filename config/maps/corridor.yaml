# A corridor, 3.7 m wide, that turns right at (0, 4). It ends at a door of 0.8 m, at (8.5, 4).
image: corridor.png
mode: trinary
resolution: 0.05
origin: [-2, -2.5, 0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
