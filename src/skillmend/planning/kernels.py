"""The inner loops of the two heuristics, written so that both Python and numba can run them.

Each finds the true facts of the state in `graph.queue[:count]`.
"""

from skillmend.planning.relaxation import FREE, UNREACHED, Ints, RelaxedGraph

DEAD_END = -1


def reset(target: Ints, source: Ints) -> None:
    """Copy one array over another."""
    target[:] = source


def seed(graph: RelaxedGraph, count: int) -> int:
    """Start an exploration with the nodes that hold in the state. Return the queue's length."""
    costs, queue = graph.costs, graph.queue
    reset(costs, graph.unreached)
    reset(graph.waiting, graph.need_counts)
    queue[count] = len(costs) - 2
    count += 1
    for at in range(count):
        costs[queue[at]] = 0
    for at in range(len(graph.negated)):
        if costs[graph.negated[at]]:
            queue[count] = graph.negations[at]
            costs[queue[count]] = 0
            count += 1
    return count


def relaxed_plan(graph: RelaxedGraph, count: int) -> int:
    """The FF heuristic (Hoffmann and Nebel, 2001).

    Nodes are reached breadth first, until the goals are. Each is supported by the step of least
    additive cost so far. Leaves the plan's operators in `graph.result`, and returns how many.
    """
    needs, needs_at, gives, gives_at = graph.needs, graph.needs_at, graph.gives, graph.gives_at
    consumers, consumers_at, is_goal = graph.consumers, graph.consumers_at, graph.is_goal
    costs, supporters, waiting, queue = graph.costs, graph.supporters, graph.waiting, graph.queue
    head, tail = 0, seed(graph, count)
    goals, missing = needs[needs_at[-2] :], 0
    for node in goals:
        missing += costs[node] != 0

    while missing:
        if head == tail:
            return DEAD_END
        node = queue[head]
        head += 1
        for step in consumers[consumers_at[node] : consumers_at[node + 1]]:
            waiting[step] -= 1
            if waiting[step]:
                continue
            cost = 1
            for need in needs[needs_at[step] : needs_at[step + 1]]:
                cost += costs[need]
            if cost >= UNREACHED:
                cost = UNREACHED - 1
            for given in gives[gives_at[step] : gives_at[step + 1]]:
                if cost < costs[given]:
                    if costs[given] == UNREACHED:
                        queue[tail] = given
                        tail += 1
                        missing -= is_goal[given]
                    costs[given] = cost
                    supporters[given] = step

    # Walk back from the goal's step. `later` is a stack of steps, and -1 marks one as chosen.
    graph.later[0] = len(waiting) - 1
    pending, length = 1, 0
    while pending:
        pending -= 1
        step = graph.later[pending]
        if graph.owners[step] != FREE:
            graph.result[length] = graph.owners[step]
            length += 1
        for need in needs[needs_at[step] : needs_at[step + 1]]:
            if costs[need] and waiting[supporters[need]] == 0:
                waiting[supporters[need]] = -1
                graph.later[pending] = supporters[need]
                pending += 1
    return length


def explore_depths(graph: RelaxedGraph, count: int) -> None:
    """h-max, where an operator costs 1 until it is paid in full. A supporter is the last need."""
    gives, gives_at, owners, unpaid = graph.gives, graph.gives_at, graph.owners, graph.unpaid
    consumers, consumers_at, later = graph.consumers, graph.consumers_at, graph.later
    costs, supporters, waiting, queue = graph.costs, graph.supporters, graph.waiting, graph.queue
    head, tail, depth = 0, seed(graph, count), 0
    while head < tail:
        postponed = 0
        while head < tail:
            node = queue[head]
            head += 1
            for step in consumers[consumers_at[node] : consumers_at[node + 1]]:
                waiting[step] -= 1
                if waiting[step]:
                    continue
                supporters[step] = node
                cost = depth + 1 if unpaid[owners[step]] else depth
                for given in gives[gives_at[step] : gives_at[step + 1]]:
                    if cost < costs[given]:
                        costs[given] = cost
                        if cost == depth:
                            queue[tail] = given
                            tail += 1
                        else:
                            later[postponed] = given
                            postponed += 1
        depth += 1
        for node in later[:postponed]:
            if costs[node] == depth:
                queue[tail] = node
                tail += 1


def cut_before_goal(graph: RelaxedGraph, length: int) -> int:
    """Append to `graph.result` the operators that enter the goal zone, and pay for the cheapest."""
    achievers, achievers_at, owners = graph.achievers, graph.achievers_at, graph.owners
    costs, supporters, waiting, unpaid = graph.costs, graph.supporters, graph.waiting, graph.unpaid
    zone, size, at = graph.later, 1, 0
    zone[0] = len(costs) - 1
    while at < size:  # The zone is what the goal follows from for free. A cost of -1 marks it.
        for step in achievers[achievers_at[zone[at]] : achievers_at[zone[at] + 1]]:
            if waiting[step] == 0 and not unpaid[owners[step]] and costs[supporters[step]] != -1:
                costs[supporters[step]] = -1
                zone[size] = supporters[step]
                size += 1
        at += 1
    first, price = length, UNREACHED
    for node in zone[:size]:
        for step in achievers[achievers_at[node] : achievers_at[node + 1]]:
            owner = owners[step]
            if waiting[step] == 0 and unpaid[owner] > 0 and costs[supporters[step]] != -1:
                price = min(price, unpaid[owner])
                unpaid[owner] = -unpaid[owner]  # This marks it as in the cut.
                graph.result[length] = owner
                length += 1
    for owner in graph.result[first:length]:
        unpaid[owner] = -unpaid[owner] - price
    graph.result[length] = -price
    return length + 1


def landmark_cuts(graph: RelaxedGraph, count: int, inherited: Ints, move: int) -> int:
    """Incremental LM-cut (Helmert and Domshlak, 2009; Pommerening and Helmert, 2013).

    A cut is a set of operators of which every plan has one. Each operator's price is shared among
    its cuts, so the cuts' prices add up to a lower bound. The parent's cuts still stand, but for
    those that have `move`, which led here. Unlike the papers, we do not trim a cut to the steps
    that can be reached outside the zone, and h-max counts operators instead of adding prices.
    Leaves the cuts in `graph.result`, each followed by minus its price, and returns that length.
    """
    reset(graph.unpaid, graph.prices)
    start, length, used = 0, 0, False
    for entry in inherited:
        graph.result[length] = entry
        length += 1
        if entry < 0:
            if used:
                length = start
            else:
                for operator in graph.result[start : length - 1]:
                    graph.unpaid[operator] += entry
            start, used = length, False
        elif entry == move:
            used = True

    while True:
        explore_depths(graph, count)
        if graph.costs[-1] == UNREACHED:
            return DEAD_END
        if graph.costs[-1] == 0 or length + len(graph.prices) > len(graph.result):
            return length
        length = cut_before_goal(graph, length)
