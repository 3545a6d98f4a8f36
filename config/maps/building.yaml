# A floor of 20 by 12 m, with four rooms on each side of a corridor. Most doors are 1 or 1.2 m wide.
# The room in the lower right has no door, and that in the upper right has not been explored.
image: building.png
mode: trinary
resolution: 0.05
origin: [-0.3, -0.3, 0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
