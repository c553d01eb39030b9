"""Measuring time and memory."""

import os
import platform
import time
import tracemalloc
from importlib.metadata import version
from pathlib import Path

import numpy as np


def best_times(calls, rounds):
    """Return each call's least CPU time. They take turns, so noise hits all alike."""
    best, spent = np.full(len(calls), np.inf), np.zeros(len(calls))
    for _ in range(rounds):
        for i in np.flatnonzero(spent < 4):
            start = time.process_time()
            calls[i]()
            elapsed = max(time.process_time() - start, 1e-6)
            best[i], spent[i] = min(best[i], elapsed), spent[i] + elapsed
    return best


def peak_bytes(task, X):
    """Return the most memory that a task holds at once besides X, and its result."""
    tracemalloc.start()
    result = task(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak, result


def describe_machine(*peers):
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    models = (line.partition(": ")[2] for line in lines if "model name" in line)
    names = "numpy", "scipy", "pandas", "scikit-learn", *peers
    return (
        f"{next(models, platform.machine())}, one of {os.cpu_count()} cores, "
        f"{platform.system()}, Python {platform.python_version()}, "
        + ", ".join(f"{name} {version(name)}" for name in names)
        + "."
    )
