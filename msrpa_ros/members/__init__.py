"""The members of a swarm as plain classes: the agent, the clock node, the operator and the monitor.

Members do no I/O and read no clock: events and the time go in, and messages come out. Start at
ports.py. The clock node, or the operator if there is no clock node, is the swarm's *supervisor*.

Three kinds of random number keep old and recorded messages from counting:

- A *session* names one life of a process. A process that restarts draws a new one.
- A *run* names one life of the clock node, and most signatures are valid in one run only. Without a
  clock node, the run is a hash of the start time and the scenario.
- A *history* names one unbroken course of the swarm. It is drawn when the swarm starts anew, and
  outlasts restarts and so runs. Members that remember different histories disagree on where the
  swarm is.
"""
