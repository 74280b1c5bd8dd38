"""A lazy collection of cut sets, path sets or prime implicants, held as a zero-suppressed BDD."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Collection, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ftgraph.engines.bdd.family import Family, Selection, costs_of
from ftgraph.errors import ConversionError, FtgraphError, ModelError, TooLargeError
from ftgraph.models.expressions.parameters import is_count
from ftgraph.models.names import natural
from ftgraph.results.tables import SHOWN, Columns, DataFrameRows, Tabular

MAX_ROWS = 100_000


class _SetList(list[frozenset[Any]], Tabular):
    """Some of the sets of ``source``."""

    source: MinimalSets

    def to_dict(self) -> Columns:
        """Return the columns of `MinimalSets.to_dict`."""
        return self.source._columns(self)

    def __repr__(self) -> str:
        try:
            return self._text()
        except (FtgraphError, TypeError):  # the user has put something else in the list
            return super().__repr__()

    def __reduce__(self) -> Any:
        return list, (list(self),)


def _return_or_raise(found: np.ndarray | FtgraphError) -> np.ndarray:
    if isinstance(found, FtgraphError):
        raise found
    return found


class MinimalSets(Collection[frozenset[Any]], DataFrameRows):
    """A lazy collection of frozensets. Counting and ranking them lists none but those asked for.

    Examples
    --------
    >>> sets = fg.minimal_cut_sets(fg.k_out_of_n(21, *fg.copies(fg.block("cell", probability=0.5), 40)))
    >>> len(sets), sets.by_order()
    (137846528820, {20: 137846528820})
    """

    def __init__(
        self,
        family: Family,
        elements: list[Any],
        probabilities: Callable[[], Any],
        max_order: int | None,
        cutoff: float | None,
        signed: bool,
    ) -> None:
        self._family, self._elements, self._find_probabilities = family, elements, probabilities
        self._max_order, self._cutoff = None if max_order is None else int(max_order), cutoff or 0.0
        self._index = {element: index for index, element in enumerate(elements)}
        self._signed = signed

    def __reduce__(self) -> Any:
        # The diagram and the members' probabilities are sent, so no set is listed and the model stays behind.
        try:
            found: np.ndarray | FtgraphError = self._probabilities
        except FtgraphError as error:
            found = error
        probabilities = functools.partial(_return_or_raise, found)
        return type(self), (
            self._family,
            self._elements,
            probabilities,
            self._max_order,
            self._cutoff,
            self._signed,
        )

    @functools.cached_property
    def _probabilities(self) -> Any:
        return self._find_probabilities()

    @functools.cached_property
    def _ranked(self) -> Selection:
        return Selection(self._family, self._max_order, costs_of(self._probabilities), self._cutoff)

    @functools.cached_property
    def _selection(self) -> Selection:
        return self._ranked if self._cutoff else Selection(self._family, self._max_order)

    def _named(self, sets: Iterable[list[int]]) -> Iterator[frozenset[Any]]:
        return (frozenset(map(self._elements.__getitem__, indices)) for indices in sets)

    def __iter__(self) -> Iterator[frozenset[Any]]:
        return self._named(self._selection.sets(best_first=False))

    def __contains__(self, candidate: object) -> bool:
        if not isinstance(candidate, set | frozenset | list | tuple) or not all(
            each in self._index for each in candidate
        ):
            return False
        indices = [self._index[each] for each in set(candidate)]
        if self._max_order is not None and len(indices) > self._max_order:
            return False
        return (not self._cutoff or self._reaches_cutoff(indices)) and self._family.holds(indices)

    def _reaches_cutoff(self, indices: list[int]) -> bool:
        return bool(self._ranked.costs[indices].sum() <= self._ranked.max_cost)

    def __len__(self) -> int:
        if (count := self.count()) >= 2**63:
            raise OverflowError("There are more sets than len() can return. Use .count().")
        return count

    def __bool__(self) -> bool:
        return next(iter(self), None) is not None

    def __repr__(self) -> str:
        try:
            return self._text()
        except FtgraphError as error:
            return f"<minimal sets that cannot be listed: {error}>"

    def count(self) -> int:
        """Return the number of sets, however large."""
        return (
            self._family.size()
            if self._max_order is None and not self._cutoff
            else sum(self.by_order().values())
        )

    def by_order(self) -> dict[int, int]:
        """Return the number of sets of each size."""
        return dict(self._selection.by_order)

    def most_probable(self, n: int) -> list[frozenset[Any]]:
        """Return the ``n`` likeliest sets, likeliest first."""
        return self._first(self._ranked, n)

    def _first(self, selection: Selection, n: int) -> _SetList:
        if not is_count(n) or n < 0:
            raise ModelError(f"{n!r} sets were asked for. Give a whole number.")
        listed = _SetList(self._named(itertools.islice(selection.sets(best_first=True), n)))
        listed.source = self
        return listed

    def probability(self, members: Iterable[Any]) -> float:
        """Return the product of the probabilities of a set's members, or with ``mean=True`` its mean over time."""
        members = list(members)
        for member in members:
            if member not in self._index:
                raise ModelError(f"{member!r} is in none of these sets.")
        return self._product([self._index[member] for member in members])

    def _product(self, indices: list[int]) -> float:
        return math.prod(sorted(float(self._probabilities[index]) for index in indices), start=1.0)

    @functools.cached_property
    def _unranked(self) -> Exception | None:
        """Why the sets have no probabilities, if they have none."""
        try:
            self._probabilities  # noqa: B018
        except (ConversionError, ModelError) as error:
            return error
        return None

    def _leading(self, n: int) -> _SetList:
        by_size = np.ones(len(self._elements), np.int64)
        return self._first(
            Selection(self._family, self._max_order, by_size) if self._unranked else self._ranked, n
        )

    def _members(self, members: Iterable[Any]) -> list[Any]:
        if self._signed:
            return [name if failed else f"not {name}" for name, failed in sorted(members, key=natural)]
        return sorted(members, key=natural)

    def _columns(self, sets: list[frozenset[Any]]) -> Columns:
        columns: Columns = {
            "members": [" & ".join(map(str, self._members(each))) for each in sets],
            "order": list(map(len, sets)),
        }
        return columns if self._unranked else columns | {"probability": list(map(self.probability, sets))}

    def to_dict(self, n: int | None = None) -> Columns:
        """Return the columns ``members``, ``order`` and ``probability`` of the ``n`` likeliest sets, or of all.

        Without a time, or with components that depend on each other, there are no probabilities and the smallest
        sets come first.

        Examples
        --------
        >>> a, b, c = (fg.block(name, probability=0.5) for name in "abc")
        >>> fg.minimal_cut_sets(fg.series(a, fg.parallel(b, c))).to_dict()
        {'members': ['a', 'b & c'], 'order': [1, 2], 'probability': [0.5, 0.25]}
        """
        if n is None and (count := self.count()) > MAX_ROWS:
            raise TooLargeError(
                f"There are {count:,} sets, and a table takes {MAX_ROWS:,} unless it is asked for more. Take the "
                "likeliest with sets.to_dict(1000), or keep fewer with max_order= or cutoff=."
            )
        return self._leading(count if n is None else n).to_dict()

    def _shown(self) -> tuple[Columns, str]:
        columns = self.to_dict(SHOWN)
        try:
            count = self.count()
            caption = f"{count:,} minimal set{'s' * (count != 1)}"
        except TooLargeError:
            count, caption = SHOWN + 1, "Minimal sets, too many to count"
        if count > SHOWN:
            caption += f": the {SHOWN} {'smallest' if self._unranked else 'likeliest'}"
        return columns, caption


class Overview(NamedTuple):
    """What the command and the report show of the cut sets. ``unranked`` says why they have no probabilities."""

    by_order: dict[int, int]
    members: list[list[Any]]
    columns: Columns
    unranked: Exception | None


def overview(sets: MinimalSets, n: int) -> Overview:
    """Count some sets, and list the leading ones."""
    leading = sets._leading(n)
    return Overview(sets.by_order(), list(map(sets._members, leading)), leading.to_dict(), sets._unranked)
