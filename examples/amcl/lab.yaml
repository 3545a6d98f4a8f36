# A room of 7 by 6 m with a few cupboards, for rehearsing. Use a map of your own room instead.
image: lab.png
mode: trinary
resolution: 0.05
origin: [-1.6, -3.1, 0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
