"""Skeletal trees and their distances (Ramakrishnan 1989, chapter 6)."""

import csv
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from core.analyses.trees.distances import edit_distance, leaf_table, matching_error
from core.analyses.trees.skeleton import TIMES_MS, peak_count, prepared, quantised, tree_of
from core.errors import DawsonError
from core.trace import Trace

TABLE_6_1 = "1 15 2 15 2 11 9 10 3 7 2 11 8 10 7 10 5 9 2 6 5 12 8 15 1"
TREES = st.lists(st.integers(1, 5), min_size=1, max_size=9).map(tree_of)


def tree(levels):
    return tree_of([int(level) for level in levels.split()])


def distances(reference, test):
    return matching_error(reference, test), edit_distance(reference, test)


@given(TREES)
def test_a_tree_is_at_no_distance_from_itself(any_tree):
    assert distances(any_tree, any_tree) == (0, 0)


@pytest.mark.parametrize(
    ("reference", "test", "expected"),
    [
        ("1 4 1", "1 4 2 3 1", (4, 1)),
        ("1 4 1", "1 3 2 4 1", (2, 1)),
        ("1 4 1", "1 4 1 4 1", (4, 3)),
        ("1 15 1", TABLE_6_1, (67, 63)),
        ("1 15 3 9 2 7 1", TABLE_6_1, (53, 54)),
    ],
)
def test_known_distances(reference, test, expected):
    assert distances(tree(reference), tree(test)) == expected


def test_the_tree_of_table_6_1_has_its_nodes_and_leaves():
    nodes = tree(TABLE_6_1)
    assert len(nodes) == 78
    assert [n for n, node in enumerate(nodes, 1) if not node.sons] == [1, 14, 27, 29, 36, 41, 44, 47, 52, 59, 60, 64]


def test_its_leaf_table_is_table_6_1(shared_data):
    with (shared_data / "published/ramakrishnan-1989/tree_leaf_table.csv").open() as file:
        printed = {(int(row["low"]), int(row["upp"]), int(row["err"])) for row in csv.DictReader(file)}
    table = leaf_table(tree(TABLE_6_1))
    found = {(low + 1, upp + 1, table.errors[low, upp]) for low, upp in np.argwhere(np.isfinite(table.errors))}
    assert len(printed) == 79
    assert found | {(0, 0, table.null)} == printed


def tree_of_bumps(*bumps):
    samples = sum(uv * np.exp(-(((TIMES_MS - ms) / 0.8) ** 2) / 2) for uv, ms in bumps)
    return tree_of(quantised(prepared(Trace(samples=samples, rate_hz=7500))))


def test_a_tree_ignores_size_and_delay_but_not_a_second_peak():
    chain, forked = tree_of_bumps((-5, 10)), tree_of_bumps((-5, 10), (-2.5, 16))
    assert (len(chain), peak_count(chain), len(forked), peak_count(forked)) == (15, 1, 22, 2)
    assert distances(chain, tree_of_bumps((-0.5, 12))) == (0, 0)
    assert distances(chain, forked) == (9, 7)


def test_a_trace_without_a_negative_peak_or_too_short_is_refused():
    with pytest.raises(DawsonError, match="no negative peak"):
        tree_of_bumps((0, 10))
    with pytest.raises(DawsonError, match="needs 0–40 ms"):
        prepared(Trace(samples=np.ones(150), rate_hz=7500))


def plain_edit_distance(one, other):
    def nested(nodes, number=-1):
        return tuple(nested(nodes, son) for son in nodes[number].sons)

    def size(forest):
        return sum(1 + size(sons) for sons in forest)

    @cache
    def d(f, g):
        if not f or not g:
            return size(f) + size(g)
        return min(1 + d(f[:-1] + f[-1], g), 1 + d(f, g[:-1] + g[-1]), d(f[-1], g[-1]) + d(f[:-1], g[:-1]))

    return d(nested(one), nested(other))


def plain_matching_error(reference, test):
    """The tables as lists of (low, upp, err), with nodes numbered from 1."""
    count, first = len(test), {n: node.first + 1 for n, node in enumerate(test, 1)}

    def least(entries):
        return list({(low, upp): (low, upp, err) for low, upp, err in sorted(entries, reverse=True)}.values())

    def joined(a, b):
        if not a[0] or not b[0]:
            return [(a[0] or b[0], a[1] or b[1], a[2] + b[2])]
        follows = all(first[v] > a[1] for v in range(b[0], b[1] + 1))
        return [(a[0], b[1], a[2] + b[2] + b[0] - a[1] - 1)] if follows else []

    def table(node):
        if not node.sons:
            return [(first[v], v, v - first[v]) for v in first] + [(0, 0, 1)]
        entries, *others = (table(reference[son]) for son in node.sons)
        for other in others:
            entries = least(entry for a in entries for b in other for entry in joined(a, b))
        return least(
            (low, upp, err + 1)
            if upp in (0, count) or not test[upp].sons
            else (low, upp + 1, err + abs(len(test[upp].sons) - len(node.sons)))
            for low, upp, err in entries
        )

    return min(err + count - (upp - low + 1 if low else 0) for low, upp, err in table(reference[-1]))


@given(TREES, TREES)
def test_both_distances_are_those_of_their_plain_definitions(one, other):
    assert distances(one, other) == (plain_matching_error(one, other), plain_edit_distance(one, other))
