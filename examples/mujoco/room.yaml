# An empty room, 3.6 m square, as Nav2's map_server reads it. In the image, 1 is a wall.
image: room.pgm
resolution: 0.2
origin: [-2, -2, 0]
negate: 1
occupied_thresh: 0.65
free_thresh: 0.196
