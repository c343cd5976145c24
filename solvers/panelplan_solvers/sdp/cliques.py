"""Cliques of the co-observation graph: sets of variables whose covariances are all known."""

from itertools import islice

import networkx as nx
import numpy as np

from panelplan_solvers.bounds import Indices, Mask

FEW_CLASSES = 40
FEW_CLIQUES = 32


def maximal_cliques(observed: Mask, nodes: Indices, most: int) -> list[Indices]:
    """Up to ``most`` maximal cliques among ``nodes``; the empty clique if there are no nodes."""
    if not len(nodes):
        return [nodes]
    inside = observed[np.ix_(nodes, nodes)]
    _, first, labels = np.unique(inside, axis=0, return_index=True, return_inverse=True)
    found = islice(nx.find_cliques(nx.from_numpy_array(inside[np.ix_(first, first)])), most)
    return [nodes[np.isin(labels.ravel(), clique)] for clique in found]


def covering_cliques(observed: Mask) -> list[Indices]:
    """Maximal cliques that hold every variable: all of them in a simple graph, else greedy ones."""
    simple = len(np.unique(observed, axis=0)) <= FEW_CLASSES
    cliques = maximal_cliques(observed, np.arange(len(observed)), FEW_CLIQUES) if simple else []
    covered = np.isin(np.arange(len(observed)), np.concatenate([[], *cliques]))
    for seed in np.argsort(observed.sum(axis=1), kind="stable"):
        if not covered[seed]:
            near = np.flatnonzero(observed[seed])
            while not (inside := observed[np.ix_(near, near)]).all():
                degree = inside.sum(axis=1)
                near = near[inside[np.where(degree < len(near), degree, 0).argmax()]]
            covered[near] = True
            cliques.append(near)
    return cliques
