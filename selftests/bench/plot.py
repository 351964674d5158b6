# SPDX-License-Identifier: GPL-2.0
"""Ratios as horizontal bars in SVG, with a mark at each target."""

from html import escape

LEFT, TOP, WIDTH, ROW, BAR, PIXELS_PER_UNIT = 300, 40, 800, 36, 12, 230
COLORS = "#2a6fb0", "#e08a1e"


def text(x, y, words, anchor="start"):
    return f'<text x="{x:.0f}" y="{y}" text-anchor="{anchor}">{escape(words)}</text>'


def box(x, y, width, height, color):
    return f'<rect x="{x:.0f}" y="{y}" width="{width:.0f}" height="{height}" fill="{color}"/>'


def mark(x, y, height, dashed):
    return (f'<path d="M{x:.0f} {y}v{height}" stroke="black" stroke-width="2"'
            + ' stroke-dasharray="2"' * dashed + "/>")


def position(ratio):
    return LEFT + ratio * PIXELS_PER_UNIT


def legend(series):
    for number, name in enumerate([*series, "must", "aim"]):
        x = LEFT + 120 * number
        yield (box(x, 12, BAR, BAR, COLORS[number]) if name in series
               else mark(x + BAR / 2, 10, 16, name == "aim"))
        yield text(x + 18, 22, name)


def bars(y, label, must, aim, ratios):
    yield text(LEFT - 8, y + 18, label, "end")
    for number, ratio in enumerate(ratios):
        yield box(LEFT, y + 2 + number * BAR, position(ratio) - LEFT, BAR, COLORS[number])
    yield mark(position(must), y, 28, False)
    yield mark(position(aim), y, 28, True)


def plot(series, rows):
    """A row is a label, the two targets, and a ratio for each of the series."""
    bottom = TOP + ROW * len(rows)
    parts = [box(0, 0, WIDTH, bottom + 44, "white"), *legend(series)]
    for ratio in 0, 0.5, 1, 1.5, 2:
        parts += [box(position(ratio), TOP, 1, bottom - TOP, "#ccc"),
                  text(position(ratio), bottom + 14, f"{ratio}x", "middle")]
    for number, row in enumerate(rows):
        parts += bars(TOP + ROW * number, *row)
    parts.append(text(position(1), bottom + 34, "cost against the yardstick; less is better",
                      "middle"))
    return (f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {bottom + 44}" '
            f'width="{WIDTH}" font-family="sans-serif" font-size="12">\n'
            + "\n".join(parts) + "\n</svg>\n")
