"""Packing a state into a few machine words, its key, and finding a key in a hash table with linear probing.

``code`` has a row for each slot: its word of the key, its shift and its mask. The table holds a state's index plus
one. A table with a place for every possible key is *direct*, and needs no hashing.
"""

from __future__ import annotations

import numpy as np

from ftgraph import memory
from ftgraph.engines.runtime.jit import MASK, jitable, run

WORD, SHIFT, SLOT_MASK = range(3)  # columns of ``code``


def new_code(sizes: list[int]) -> np.ndarray:
    """Return the code for slots that take so many values. The last slot gets the highest bits of the last word.

    Neighbours in the search differ mostly in late slots. So those get the low bits of their word, and such states
    are near each other in a direct table.
    """
    words: list[list[int]] = [[]]
    for size in sizes:
        bits = max(size - 1, 1).bit_length()
        if sum(words[-1]) + bits > 62:
            words.append([])
        words[-1].append(bits)
    last_bits = words[-1].pop()
    code = [
        (word, sum(widths[place + 1 :]), (1 << bits) - 1)
        for word, widths in enumerate(words)
        for place, bits in enumerate(widths)
    ]
    code.append((len(words) - 1, sum(words[-1]), (1 << last_bits) - 1))
    return np.array(code, np.int64, order="F")


@jitable
def pack(code: np.ndarray, slots: np.ndarray, keys: np.ndarray, state: int) -> None:
    """Write the key of a state."""
    bits = 0
    if keys.shape[1] == 1:  # this loop can use vector instructions
        for slot in range(len(slots)):
            bits |= slots[slot] << code[slot, SHIFT]
        keys[state, 0] = bits
        return
    word = 0
    for slot in range(len(slots)):
        bits = (bits if code[slot, WORD] == word else 0) | slots[slot] << code[slot, SHIFT]
        word = code[slot, WORD]
        keys[state, word] = bits


@jitable
def unpack(code: np.ndarray, keys: np.ndarray, state: int, slots: np.ndarray) -> None:
    """Write the slots of a state."""
    first_word, one_word = keys[state, 0], keys.shape[1] == 1
    for slot in range(len(slots)):
        bits = first_word if one_word else keys[state, code[slot, WORD]]
        slots[slot] = (bits >> code[slot, SHIFT]) & code[slot, SLOT_MASK]


@jitable
def is_direct(code: np.ndarray, table: np.ndarray) -> bool:
    """Whether each key is its own place in the table. The last slot has one bit."""
    return bool(code[len(code) - 1, WORD] == 0 and 2 << code[len(code) - 1, SHIFT] <= len(table))


@jitable
def find(code: np.ndarray, keys: np.ndarray, table: np.ndarray, state: int) -> int:
    """Return the place in the table of a state's key: where an equal one is, or where it belongs."""
    if is_direct(code, table):
        return int(keys[state, 0])
    digest = 0
    for word in range(keys.shape[1]):
        digest = ((digest ^ keys[state, word]) * 0x2545F4914F6CDD1D) & MASK
        digest ^= digest >> 31
    place = (((digest * 0x2545F4914F6CDD1D) & MASK) >> 24) & (len(table) - 1)
    while table[place]:
        word = 0
        while word < keys.shape[1] and keys[table[place] - 1, word] == keys[state, word]:
            word += 1
        if word == keys.shape[1]:
            break
        place = (place + 1) & (len(table) - 1)
    return place


def _index(code: np.ndarray, keys: np.ndarray, table: np.ndarray, start: int, stop: int) -> None:
    for state in range(start, stop):
        table[find(code, keys, table, state)] = state + 1


def new_table(code: np.ndarray, keys: np.ndarray, count: int) -> np.ndarray:
    """Return a table of the first ``count`` keys, with room for all. It is direct where that takes little memory."""
    size, possible = len(keys), 2 << int(code[-1, SHIFT])
    direct = keys.shape[1] == 1 and possible <= max(8 * size, min(64 * size, 1 << 25))
    places = possible if direct else 2 * size
    memory.claim(4 * places)
    table = np.zeros(places, np.int32)
    for start in range(0, count, 1 << 21):
        run(_index, 10 * count, code, keys, table, start, min(count, start + (1 << 21)))
    return table
