"""The MS-RPA protocol: what leaders, followers and liars decide.

Nothing here knows of ROS, files or time. A driver, which is the simulator or an agent's ROS node,
calls these objects step by step. Start at agent.py and follower.py.
"""
