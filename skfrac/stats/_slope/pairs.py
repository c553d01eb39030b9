"""Cross-products for many pairs of columns, without those of all the other pairs."""

import numpy as np

from skfrac.core.arrays import FloatArray, IntArray


def renumber(pairs: IntArray) -> tuple[IntArray, IntArray]:
    """Return the columns that are in any pair, and the pairs as places among those."""
    used = np.bincount(pairs.ravel()) > 0
    return np.flatnonzero(used), (np.cumsum(used) - 1)[pairs]


class Pairs:
    """Pairs among p columns, each followed by the same `shared` further columns.

    Every pair has a hub: the one of its columns that is in more pairs. Only the hubs
    are multiplied with all columns, so a few columns against many are cheap.
    """

    def __init__(self, pairs: IntArray, p: int, shared: int = 0) -> None:
        busier = np.bincount(pairs.ravel())[pairs].argmax(axis=1)
        extra, size = p + np.arange(shared), p + shared
        self._hubs = np.union1d(pairs[np.arange(len(pairs)), busier], extra)
        place = np.full(size, -1)
        place[self._hubs] = np.arange(len(self._hubs))
        members = np.hstack([pairs, np.tile(extra, (len(pairs), 1))])
        i, j = members[:, :, None], members[:, None]
        # Rows of a table of products: the diagonal, then hubs left, then right.
        right = np.where(place[j] < 0, i, (1 + len(self._hubs) + place[j]) * size + i)
        self._cells = np.where(place[i] < 0, right, (1 + place[i]) * size + j)

    def products(self, A: FloatArray, B: FloatArray) -> FloatArray:
        """Return each pair's block of A'B."""
        left = A[:, self._hubs].T @ B
        right = left if A is B else B[:, self._hubs].T @ A
        return np.vstack([np.einsum("ij,ij->j", A, B), left, right]).take(self._cells)

    def by_run(self, Z: np.ndarray, sizes: IntArray) -> np.ndarray:
        """Return Σ z z* over runs of rows, as (pairs, runs, members, members)."""
        count, starts = len(self._hubs), np.cumsum(sizes) - sizes
        hubs, conjugate = Z[:, self._hubs].T, Z.conj()
        table = np.empty((len(sizes), 1 + 2 * count, Z.shape[1]), Z.dtype)
        table[:, 0] = np.add.reduceat(Z * conjugate, starts)
        left = table[:, 1 : 1 + count]
        for part, run in zip(left, map(slice, starts, starts + sizes)):
            np.matmul(hubs[:, run], conjugate[run], out=part)
        np.conjugate(left, out=table[:, 1 + count :])
        runs = table[0].size * np.arange(len(sizes))[:, None, None]
        return table.take(self._cells[:, None] + runs)
