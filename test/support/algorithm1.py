"""Algorithm 1 of the paper, line by line, for scalar states. It shares no code with the package.

It follows the paper in the two places where the package does not: a follower adds its input
instead of being assigned the value, and without a quorum it keeps its last input.
"""

from collections import Counter


def algorithm_1(in_neighbours, leaders, lies, F, eta, f_r, x0, periods, u_M=None):
    """Return the honest agents' states at the start and after each update.

    `lies` maps each adversary to a function (t, receiver) -> the value sent, or None.
    """
    normal_leaders = [agent for agent in leaders if agent not in lies]
    followers = [agent for agent in in_neighbours if agent not in leaders and agent not in lies]
    x = {agent: f_r(0) for agent in normal_leaders} | {i: x0[i] for i in followers}
    u = dict.fromkeys(followers, 0.0)
    history = [dict(x)]
    sent, relayed = {}, {}

    for t in range(periods * eta):
        tau = t // eta + 1
        previous, sent = sent, {}
        if t == (tau - 1) * eta:
            relayed = {}

        for agent in normal_leaders:  # step 3
            sent[agent] = f_r(tau)

        if t >= (tau - 1) * eta + 1:  # step 4; step 6 is that u is otherwise left alone
            for i in followers:
                received = Counter(
                    lies[j](t - 1, i) if j in lies else previous.get(j) for j in in_neighbours[i]
                )
                for c, count in received.items():
                    if c is not None and count >= F + 1:
                        relayed[i] = c
                        if u_M is None:
                            u[i] = c - x[i]
                        else:
                            u[i] = (c - x[i]) * u_M / max(u_M, abs(c - x[i]))

        sent.update(relayed)  # step 5

        if t == tau * eta - 1:  # steps 1 and 2, which are equations (1) and (2)
            for agent in normal_leaders:
                x[agent] = f_r(tau)
            for i in followers:
                x[i] += u[i]
            history.append(dict(x))
    return history
