"""A user's long table in, and results back in its form."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any
from unicodedata import normalize

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skfrac._input.dates import day_comes_first
from skfrac._input.entity_rows import EntityRows, ranges, to_bounds
from skfrac._input.exog import encode
from skfrac._input.form import describe_index, write_times
from skfrac._input.frames import (
    date_series,
    foreign_frame,
    has_nulls,
    holds_days,
    make_frame,
)
from skfrac._input.keys import Columns, as_list, find_time, read_times
from skfrac._input.known import warn_if_unlike
from skfrac._input.messages import header_advice, name_columns, warn
from skfrac._input.table import cast_result
from skfrac._input.values import find_missing, frame_values
from skfrac.core.arrays import FloatArray, IntArray

Layout = dict[str, Any]

# A number, perhaps with a sign, a currency or a unit, or a mark for a missing one.
_WRITTEN_NUMBER = re.compile(
    r"[-.]|\W{0,3}\d[\d.,' ]*([eE][-+]?\d+)?(\W| [^\W\d]{1,4})?"
)


@dataclass(frozen=True)
class LongTable:
    """Checked rows by entity, and the row of the `source` that each came from."""

    rows: EntityRows
    kind: str
    order: IntArray | slice
    source: Any
    dtype: np.dtype[Any]

    def restore(
        self,
        result: FloatArray,
        names: list[Any],
        kept: list[Any],
        like: Sequence[Any] = (),
    ) -> Any:
        """Return a result in the source's order, followed by its columns `kept`.

        Columns that are in `like` come first, in that order.
        """
        lacking = [name for name in kept if name not in Columns(self.source).names]
        if lacking:
            raise ValueError(f"X lacks the {name_columns(lacking)} to pass through.")
        order = [name for name in like if name in (*names, *kept)]
        order += [name for name in (*names, *kept) if name not in order]
        if not isinstance(self.order, slice):
            placed = np.empty_like(result)
            placed[self.order] = result
            result = placed
        if result.dtype != self.dtype:
            result = cast_result(result, self.dtype)
        frame = foreign_frame(self.source)
        if frame is not None:
            made = make_frame(
                result, names, frame.implementation, nulls=has_nulls(frame)
            )
            return (
                made.with_columns(*(frame[name] for name in kept))
                .select(order)
                .to_native()
            )
        output = pd.DataFrame(result, self.source.index, names, copy=False)
        for name in kept:
            output[name] = self.source[name].array.copy()
        return output[order] if like else output


def find_layout(X: Any, entity: Any, time: Any, columns: Any) -> Layout:
    """Settle which columns or levels hold the entity, the time and the series.

    An empty list of `entity` makes X the rows of one entity.
    """
    table = Columns(X)
    given = [] if entity is None else as_list(entity)
    if entity is not None and not given and time is None:
        time = _own_index(table)
    time = find_time(table, time, [table.key(name, "entity") for name in given])
    if entity is None and "unique_id" in table:
        entity = "unique_id"
    elif entity is None:
        entity = [level for level in table.levels if level != time]
        if not entity or len(table.levels) < 2:
            raise ValueError(
                "X has no column 'unique_id' and no MultiIndex. Name the column that "
                f"tells the entities apart, as entity=...; X has {table.names}."
                + header_advice(table.names)
            )
    keys = [table.key(name, "entity") for name in as_list(entity)]
    if time in keys:
        raise ValueError(
            f"entity must name columns other than the time; got {entity!r}."
        )
    others = [name for name in table.names if name not in (*keys, time)]
    series = _numeric(table, others) if columns is None else as_list(columns)
    if not series or len(set(series)) < len(series) or set(series) & {*keys, time}:
        raise ValueError(
            "columns must name distinct series, apart from the entity and the time; "
            f"got {series!r} of {table.names}."
        )
    layout: Layout = {
        "entity": keys,
        "time": time,
        "columns": series,
        "levels": table.levels,
    }
    layout["order"], layout["day_first"] = table.names, None
    if table.head(time, 1).dtype.kind in "OU":
        layout["day_first"] = day_comes_first(table.factorize(time, "date")[1])
    layout["rest"] = [name for name in table.names if name not in series]
    return layout | _describe(table, keys, time)


def entity_or_none(X: Any, entity: Any) -> Any:
    """Return `entity`, or an empty list if by default X would name no entities."""
    table = Columns(X)
    single = entity is None and "unique_id" not in table and len(table.levels) < 2
    return [] if single else entity


def as_frame(X: Any, name: Any) -> Any:
    """Return a table as it is, and a lone series as the column of that name."""
    if isinstance(X, np.ndarray | list) and np.shape(X)[1:] in ((), (1,)):
        X = pd.Series(np.ravel(X))
    return X.to_frame(name) if isinstance(X, pd.Series) else X


def _own_index(table: Columns) -> Any:
    """Return the key of an index of whole numbers, if a table has no other time."""
    try:
        return find_time(table, None)
    except ValueError:
        if not table.levels or table.head(table.levels[0], 1).dtype.kind not in "iu":
            raise
    return table.levels[0]


def _numeric(table: Columns, names: list[Any]) -> list[Any]:
    """Return the columns of numbers. One that a stray word has made text is too."""

    def holds_numbers(name: Any) -> bool:
        if table.frame is not None and table.frame.schema[name].is_nested():
            return False
        cells = table.head(name, 256).dropna()
        if cells.dtype.kind in "fiub":
            return True
        text = cells.dtype.kind in "OU" and not isinstance(
            cells.dtype, pd.CategoricalDtype
        )
        words = {word.strip() for word in map(str, cells)} - {""} if text else set()
        return 2 * sum(map(bool, map(_WRITTEN_NUMBER.fullmatch, words))) > len(words)

    found = [name for name in names if holds_numbers(name)]
    # With no numbers at all, reading the first column says what is wrong with it.
    return found or names[:1]


def _describe(table: Columns, keys: list[Any], time: Any) -> Layout:
    """Note how the ids and times are written, for the rows of a forecast."""
    form = describe_index(pd.Index(table.head(time, 1)))
    if table.frame is None:
        return {"form": form, "container": "pandas"}
    schema, dtype = table.frame.schema, table.frame.schema[time]
    form.update(
        unit=getattr(dtype, "time_unit", None), day=holds_days(table.frame[time])
    )
    form["written_zone"] = getattr(dtype, "time_zone", None)
    form["categories"] = {
        key: getattr(schema[key], "categories", None)
        for key in keys
        if schema[key] in (nw.Categorical, nw.Enum)
    }
    return {"form": form, "container": str(table.frame.implementation)}


def read_long(X: Any, layout: Layout, columns: Sequence[Any]) -> LongTable:
    """Check a long table, and put the rows of these columns in order."""
    table = Columns(X)
    keys = [table.key(name, "entity") for name in layout["entity"]]
    time = table.key(layout["time"], "time")
    lacking = [name for name in columns if name not in table.names]
    if lacking:
        raise ValueError(
            f"X lacks the {name_columns(lacking)}; it has {table.names}."
            + header_advice(table.names)
        )
    values = frame_values(encode(table.select(columns), layout.get("categories", {})))
    dtype, values = values.dtype, values.astype(np.float64, copy=False)
    find_missing(values, list(columns))
    clock = read_times(table, time, layout["day_first"])
    if layout.get("kind", clock.kind) != clock.kind:
        raise ValueError(
            f"The time {time!r} holds {clock.kind}s but the training rows had "
            f"{layout['kind']}s. Give both the same type and time zone."
        )
    codes, ids = _number_entities(table, keys)
    order = _sort(codes, clock.stamps)
    stamps, bounds = clock.stamps[order], to_bounds(np.bincount(codes))
    rows = EntityRows(ids, bounds, stamps, values[order])
    repeated = stamps[1:] == stamps[:-1]
    repeated[bounds[1:-1] - 1] = False
    if repeated.any():
        row = int(repeated.argmax())
        entity = rows.name(int(np.searchsorted(bounds, row, "right")) - 1)
        date = pd.Index(stamps[row : row + 1]).astype(str)[0]
        raise ValueError(
            f"X repeats (entity, time) pairs, such as ({entity!r}, {date}). Keep one "
            "row of each, or name every column that tells the series apart, as "
            "entity=[...]."
        )
    return LongTable(rows, clock.kind, order, X, dtype)


def _number_entities(
    table: Columns, keys: list[Any]
) -> tuple[IntArray, tuple[NDArray[Any], ...]]:
    """Return each row's entity, numbered as they first appear, and their ids."""
    if not keys:
        # Messages then speak of "y of X".
        count = len(table.pandas)
        return np.zeros(count, dtype=int), (np.array(["X"], dtype=object),)
    codes, ids = table.factorize(keys[0], "id")
    parts = [np.asarray(ids)]
    for key in keys[1:]:
        more, ids = table.factorize(key, "id")
        codes, pairs = pd.factorize(codes * len(ids) + more)
        parts = [
            *(part[pairs // len(ids)] for part in parts),
            np.asarray(ids)[pairs % len(ids)],
        ]
    return codes, tuple(parts)


def _sort(codes: IntArray, stamps: NDArray[Any]) -> IntArray | slice:
    """Order rows by entity and time. Most tables are sorted by one of them already."""

    def in_order(codes: IntArray, stamps: NDArray[Any]) -> bool:
        return bool(((stamps[1:] >= stamps[:-1]) | (codes[1:] != codes[:-1])).all())

    if (codes[1:] >= codes[:-1]).all() and in_order(codes, stamps):
        return slice(None)
    # NumPy sorts small integers by radix.
    codes = codes.astype(np.min_scalar_type(codes.max()))
    order = np.argsort(codes, kind="stable")
    if in_order(codes[order], stamps[order]):
        return order
    order = np.argsort(stamps.view(np.int64))
    return order[np.argsort(codes[order], kind="stable")]


def warn_of_lookalikes(known: EntityRows, new: EntityRows) -> None:
    """Warn of a new id that is another's in all but spelling, on other dates."""
    unseen = np.flatnonzero(known.find(new) < 0).tolist()
    if not unseen or all(ids.dtype != object for ids in (*known.ids, *new.ids)):
        return
    seen = {_plain(known.name(i)): (known, i) for i in range(len(known.starts))}
    for entity in unseen:
        name = new.name(entity)
        rows, other = seen.setdefault(_plain(name), (new, entity))
        if (rows is not new or other != entity) and not np.isin(
            rows.dates(other), new.dates(entity)
        ).any():
            warn(
                f"The ids {rows.name(other)!r} and {name!r} count as two entities, "
                "and share no date. If they are one, give them one spelling and type."
            )
            return


def _plain(name: Any) -> Any:
    """Return an id without its case, its white space and its leading zeros."""
    if isinstance(name, tuple):
        return tuple(map(_plain, name))
    text = normalize("NFKC", str(name)).casefold()
    return "".join(text.split()).strip(".\0").lstrip("0")


def read_known(history: Any, layout: Layout, long: LongTable) -> EntityRows:
    """Return the rows of a table of history, with the training rows among them."""
    try:
        known = read_long(history, layout, layout["columns"]).rows
    except ValueError as error:
        raise ValueError(
            f"The table given as history cannot be used. {error}"
        ) from None
    rows, at = long.rows.last_rows(), known.find(long.rows)
    copies = known.search(at, rows.stamps, "left")
    shared = known.search(at, rows.stamps, "right") > copies
    eps = float(np.finfo(long.dtype).eps)
    warn_if_unlike(rows.values[shared], known.values[copies[shared]], eps)
    return known.extended(long.rows)


def write_long(
    layout: Layout,
    ends: EntityRows,
    times: pd.Index,
    paths: FloatArray,
    names: list[Any],
) -> Any:
    """Return (entities, horizon, k) rows, by id, in the training table's form."""
    entities, horizon = ends.by_id(), paths.shape[1]
    order = ranges(entities * horizon, (entities + 1) * horizon)
    owners = entities.repeat(horizon)
    keys: dict[Any, Any] = dict(
        zip(layout["entity"], (part[owners] for part in ends.ids))
    )
    time, form = layout["time"], layout["form"]
    times = write_times(times[order], layout["kind"], form)
    values = cast_result(paths.reshape(len(order), -1)[order], layout["dtype"])
    if layout["container"] == "pandas":
        frame = pd.DataFrame({**keys, time: times, **dict(zip(names, values.T))})
        levels = [level for level in layout["levels"] if level in (*keys, time)]
        if not levels:
            return frame
        named = [level if isinstance(level, str) else None for level in levels]
        return frame.set_index(levels).rename_axis(named)
    backend = layout["container"]
    made = make_frame(values, names, backend, nulls=True)
    keys = {
        name: ids.tolist() if ids.dtype == object else ids for name, ids in keys.items()
    }
    if isinstance(times, pd.DatetimeIndex):
        unit = None if form["day"] else form["unit"] or "us"
        zone = form["written_zone"]
        if times.tz is not None and zone is None:  # the times were text
            zone = getattr(times.tz, "key", "UTC")
        stamps = date_series(times, time, unit, zone, backend)
    else:
        stamps = nw.from_dict({time: times.to_numpy()}, backend=backend)[time]
    leading = stamps.to_frame()
    if keys:
        leading = nw.from_dict(keys, backend=backend).with_columns(stamps)
    # polars joins no text to categories. An entity from `update` may be none of them.
    for key, categories in form["categories"].items():
        if categories is None or set(keys[key]) <= set(categories):
            dtype = nw.Categorical() if categories is None else nw.Enum(categories)
            leading = leading.with_columns(leading[key].cast(dtype))
    return leading.with_columns(*made.iter_columns()).to_native()
