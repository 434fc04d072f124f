"""A priority queue that compiled code can use without allocating."""

from typing import NamedTuple

import numpy as np

from srp_gym.kernel.arrays import Floats, Indices, Ints, counter
from srp_gym.kernel.jit import compiled

_ONE = np.uint64(1)  # keeps places unsigned, which spares every access a check for a negative index


@compiled
class Heap(NamedTuple):
    """A binary max-heap of nodes. The top is at place 0."""

    keys: Floats
    nodes: Indices
    size: Ints

    def push(self, key: float, node: int) -> None:
        place = np.uint64(self.size[0])
        self.size[0] += 1
        while place > 0:
            parent = (place - _ONE) >> _ONE
            if self.keys[parent] >= key:
                break
            self.keys[place], self.nodes[place] = self.keys[parent], self.nodes[parent]
            place = parent
        self.keys[place], self.nodes[place] = key, node

    def drop_top(self) -> None:
        self.size[0] -= 1
        size = np.uint64(self.size[0])
        key, node = self.keys[size], self.nodes[size]
        place, child = np.uint64(0), _ONE
        while child < size:
            if self.keys[child + _ONE] > self.keys[child]:
                child += _ONE
            if self.keys[child] <= key:
                break
            self.keys[place], self.nodes[place] = self.keys[child], self.nodes[child]
            place, child = child, child + child + _ONE
        self.keys[place], self.nodes[place] = key, node


def new_heap(room: int) -> Heap:
    return Heap(np.zeros(room), np.zeros(room, np.uint32), counter())
