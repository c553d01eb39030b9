"""What the benchmark scripts share: their options and their table printer."""

import argparse
from pathlib import Path

import pandas as pd


def make_parser(description, *, data=False):
    """Return a parser with --quick, --progress and, if asked for, --data."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="a smoke run")
    parser.add_argument("--progress", action="store_true", help="needs tqdm")
    if data:
        parser.add_argument("--data", type=Path, help="the folder of public files")
    return parser


def show(title, table, digits=3):
    """Print as Markdown a DataFrame, or a mapping from row labels to their cells."""
    if not isinstance(table, pd.DataFrame):
        table = pd.DataFrame.from_dict(table, orient="index")
    header = [name or "" for name in table.index.names] + list(table.columns)
    lines = [header, ["---"] * len(header)]
    for key, *values in table.itertuples():
        keys = key if table.index.nlevels > 1 else [key]
        lines.append([*keys, *(_cell(value, digits) for value in values)])
    print(f"\n## {title}\n")
    print("\n".join(f"| {' | '.join(map(str, line))} |" for line in lines), flush=True)


def _cell(value, digits):
    if isinstance(value, float):
        return "" if pd.isna(value) else f"{value:.{digits}f}"
    return value
