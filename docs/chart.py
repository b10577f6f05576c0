"""Draw the chart of bulk fills: ``python -m mcx bench method --json | python docs/chart.py docs/speed.svg``."""

import json
import statistics
import sys
from typing import Any

import matplotlib
from matplotlib.figure import Figure

OURS, THEIRS, INK = "#2166ac", "#e08214", "#333333"


def chart(result: dict[str, Any]) -> Figure:
    rows = [row for row in result["rows"] if row["group"] in ("core", "method")]
    rows.sort(key=lambda row: -row["speedup"]["numpy"])
    names, ours = [row["name"].partition("(")[0] for row in rows], [row["speedup"]["numpy"] for row in rows]
    figure = Figure((10, 3.6), layout="constrained")
    ax = figure.subplots()
    label = f"mcx: geometric mean {statistics.geometric_mean(ours):.1f}"
    shown: list[Any] = [ax.bar(names, [ratio - 1 for ratio in ours], 0.7, bottom=1, color=OURS, label=label)]
    theirs = {k: row["ns"]["numpy"] / row["ns"]["mkl"] for k, row in enumerate(rows) if "mkl" in row["ns"]}
    if theirs:
        shown += ax.plot([*theirs], [*theirs.values()], "o", color=THEIRS, mec="white", ms=6, label="mkl-random")
    shown.append(ax.axhline(1, color=INK, linewidth=1, label="NumPy"))
    ax.set(yscale="log", ylabel="times as fast as NumPy", xlim=(-0.8, len(rows) - 0.2), axisbelow=True)
    ticks = [tick for tick in (0.3, 1, 3, 10, 30, 100) if ax.get_ylim()[0] <= tick <= ax.get_ylim()[1]]
    ax.set_yticks(ticks, [f"{tick:g}" for tick in ticks])
    ax.set_xticks(range(len(rows)), names, rotation=55, ha="right", rotation_mode="anchor", fontsize=8)
    ax.minorticks_off()
    ax.grid(axis="y", color="#dddddd")
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(handles=shown, ncols=3, frameon=False, loc="upper right")
    return figure


if __name__ == "__main__":
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "mcx"}):
        chart(json.load(sys.stdin)).savefig(sys.argv[1], metadata={"Date": None} if ".svg" in sys.argv[1] else None)
