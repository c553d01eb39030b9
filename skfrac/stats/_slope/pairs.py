"""Cross-products for many pairs of columns, without those of all the other pairs."""

import numpy as np

from skfrac.core.arrays import IntArray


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
        # Rows of the table in `products`: the diagonal, then hubs left, then right.
        right = np.where(place[j] < 0, i, (1 + len(self._hubs) + place[j]) * size + i)
        self._cells = np.where(place[i] < 0, right, (1 + place[i]) * size + j)[:, None]

    def products(self, A: np.ndarray, B: np.ndarray) -> np.ndarray:
        """Return each pair's block of A'B."""
        return self.by_run(A, B, np.array([len(A)]))[:, 0]

    def by_run(self, A: np.ndarray, B: np.ndarray, sizes: IntArray) -> np.ndarray:
        """Return the blocks over runs of rows, as (pairs, runs, members, members)."""
        count, ends = len(self._hubs), np.cumsum(sizes).tolist()
        left, right = A[:, self._hubs].T, B[:, self._hubs].T
        table = np.empty((len(ends), 1 + 2 * count, A.shape[1]), A.dtype)
        for part, run in zip(table, map(slice, [0, *ends], ends)):
            np.einsum("ij,ij->j", A[run], B[run], out=part[0])
            np.matmul(left[:, run], B[run], out=part[1 : 1 + count])
            np.matmul(right[:, run], A[run], out=part[1 + count :])
        return table.take(
            self._cells + table[0].size * np.arange(len(ends))[:, None, None]
        )
