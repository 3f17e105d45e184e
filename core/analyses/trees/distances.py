"""Two distances between skeletal trees."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from core.analyses.trees.skeleton import Tree
from core.trace import Samples


@dataclass(frozen=True, eq=False)
class MatchTable:
    """The least error of matching a reference subtree to each region of the test tree."""

    errors: Samples  # [low, upp] for the test nodes low…upp; infinite where there is no match.
    null: float  # Of matching it to nothing.


def leaf_table(test: Tree) -> MatchTable:
    errors = np.full((len(test), len(test)), np.inf)
    for number, node in enumerate(test):
        errors[node.first, number] = number - node.first
    return MatchTable(errors, 1)


def matching_error(reference: Tree, test: Tree) -> int:
    """The table procedure of Ramakrishnan (1989, §6.3), keeping every entry. It is not symmetric."""
    count, numbers = len(test), np.arange(len(test))
    firsts, son_counts = np.array([node.first for node in test]), np.array([len(node.sons) for node in test])
    # The lowest node under any node of a region: whatever comes before the region must end below it.
    reach = np.minimum.accumulate(np.where(numbers >= numbers[:, None], firsts, count), axis=1)
    has_father_next = np.flatnonzero(son_counts[1:])

    def side_by_side(left: MatchTable, right: MatchTable) -> MatchTable:
        errors = np.minimum(left.errors + right.null, right.errors + left.null)
        ending_by = np.minimum.accumulate(left.errors - numbers, axis=1)
        usable = np.isfinite(right.errors) & (reach > 0)
        for upp in np.flatnonzero(usable.any(axis=0)):
            lows = np.flatnonzero(usable[:, upp])
            joined = ending_by[:, reach[lows, upp] - 1] + right.errors[lows, upp] + lows - 1
            errors[:, upp] = np.minimum(errors[:, upp], joined.min(axis=1))
        return MatchTable(errors, left.null + right.null)

    def with_father(sons: MatchTable, son_count: int) -> MatchTable:
        errors = sons.errors + 1
        errors[:, has_father_next] = np.inf
        grown = sons.errors[:, has_father_next] + np.abs(son_counts[has_father_next + 1] - son_count)
        errors[:, has_father_next + 1] = np.minimum(errors[:, has_father_next + 1], grown)
        return MatchTable(errors, sons.null + 1)

    leaf = leaf_table(test)
    waiting: dict[int, MatchTable] = {}
    for number, node in enumerate(reference):
        sons = [waiting.pop(son) for son in node.sons]
        waiting[number] = with_father(reduce(side_by_side, sons), len(sons)) if sons else leaf
    root = waiting[len(reference) - 1]
    left_over = count - (numbers - numbers[:, None] + 1)
    return int(min((root.errors + left_over).min(), root.null + count))


def _key_roots(tree: Tree) -> list[int]:
    return sorted({node.first: number for number, node in enumerate(tree)}.values())


def edit_distance(one: Tree, other: Tree) -> int:
    """The fewest nodes to insert or delete (Zhang and Shasha 1989, without labels)."""
    between = [[0] * len(other) for _ in one]
    spans = [
        (other[root].first, [node.first - other[root].first for node in other[other[root].first : root + 1]])
        for root in _key_roots(other)
    ]
    for root in _key_roots(one):
        start = one[root].first
        for offset, firsts in spans:
            forests = [list(range(len(firsts) + 1))]
            for number in range(start, root + 1):
                first, above, subtrees = one[number].first - start, forests[-1], between[number]
                earlier, row = forests[first], [len(forests)]
                for column, other_first in enumerate(firsts):
                    whole = first == other_first == 0
                    matched = above[column] if whole else earlier[other_first] + subtrees[offset + column]
                    row.append(min(above[column + 1] + 1, row[-1] + 1, matched))
                    if whole:
                        subtrees[offset + column] = row[-1]
                forests.append(row)
    return between[-1][-1]
