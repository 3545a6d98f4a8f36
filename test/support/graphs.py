"""Random digraphs, and the paper's definitions applied to them by brute force."""

import random
from itertools import combinations, permutations

from msrpa_ros import make_scenario


def random_edges(rng, n, density):
    """Return edges among agents 1 to n, each of which exists with the probability `density`."""
    return [edge for edge in permutations(range(1, n + 1), 2) if rng.random() < density]


def in_neighbours(n, edges):
    """Return the set of senders that each of the agents 1 to n hears."""
    heard = {agent: set() for agent in range(1, n + 1)}
    for sender, receiver in edges:
        heard[receiver].add(sender)
    return heard


def strongly_robust(heard, leaders, r):
    """Tell whether a graph is strongly r-robust, by the paper's Definition 3.

    Every nonempty set of followers must have a member with r in-neighbours outside the set.
    """
    followers = [agent for agent in heard if agent not in leaders]
    subsets = (
        set(subset)
        for size in range(1, len(followers) + 1)
        for subset in combinations(followers, size)
    )
    return all(any(len(heard[agent] - subset) >= r for agent in subset) for subset in subsets)


def f_local(heard, adversaries, f):
    """Tell whether no honest agent hears more than f adversaries: the paper's Definition 2."""
    return all(len(heard[a] & set(adversaries)) <= f for a in heard if a not in adversaries)


def random_f_local(rng, heard, f):
    """Return a random f-local list of adversaries, grown for as long as two agents stay honest."""
    chosen = []
    for agent in rng.sample(list(heard), len(heard)):
        if len(chosen) < len(heard) - 2 and f_local(heard, [*chosen, agent], f):
            chosen.append(agent)
    return chosen


def robust_cases(seed, count, times_f=2):
    """Yield `count` random cases whose graphs are strongly (times_f * f + 1)-robust.

    Each is (rng, n, edges, leaders, f, adversaries), and its adversaries are f-local.
    """
    rng = random.Random(seed)
    while count:
        f = rng.choice([0, 1, 1, 2])
        leaders = list(range(1, times_f * f + 2 + rng.randint(0, 1)))
        n = len(leaders) + rng.randint(2, 6)
        edges = random_edges(rng, n, rng.uniform(0.3, 0.95))
        heard = in_neighbours(n, edges)
        if strongly_robust(heard, leaders, times_f * f + 1):
            count -= 1
            yield rng, n, edges, leaders, f, random_f_local(rng, heard, f)


def scenario_of(n, edges, leaders, f, **keys):
    """Return a scenario with these edges among agents 1 to n, and any further `keys`."""
    graph = {"kind": "edges", "agents": list(range(1, n + 1)), "edges": edges}
    return make_scenario(graph=graph, leaders=leaders, f=f, **keys)


def fewest_edges(n, edges, leaders, f):
    """Return how many edges a repair needs at least, by trying every order of the followers.

    A graph is robust exactly if, in some order, each follower hears 2f + 1 agents before it.
    """
    heard = in_neighbours(n, edges)
    followers = [agent for agent in heard if agent not in leaders]
    best = {frozenset(): 0}
    for size in range(1, len(followers) + 1):
        for chosen in map(frozenset, combinations(followers, size)):
            best[chosen] = min(
                best[chosen - {last}] + max(2 * f + 1 - len(heard[last] & {*chosen, *leaders}), 0)
                for last in chosen
            )
    return best[frozenset(followers)]


def random_broken_graph(rng):
    """Return (n, edges, leaders, f) with enough leaders, and most likely too few edges."""
    f = rng.choice([0, 1, 1, 2])
    leaders = list(range(1, 2 * f + 2))
    n = len(leaders) + rng.randint(3, 8)
    return n, random_edges(rng, n, rng.uniform(0.1, 0.6)), leaders, f
