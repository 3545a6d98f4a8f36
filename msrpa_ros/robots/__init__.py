"""How a robot gets to its setpoint: control, collision avoidance, routes and a simulated world.

Start at controller.py. Safety rests on braking.py. Nothing here does I/O or reads a clock.
"""
