"""The colours of clusters, alike in plots and in the report. They follow Paul Tol's schemes."""

PALETTE = [
    "#4477AA", "#EE6677", "#228833", "#CCBB44", "#66CCEE", "#AA3377", "#EE7733", "#332288",
    "#44AA99", "#663300", "#FFAABB", "#BBCC33", "#99DDFF", "#882255", "#117777", "#DDAA77",
]  # fmt: skip
GREY = "#DDDDDD"


def colour_of(track: int) -> str:
    """Return a track's colour, or grey for none."""
    if track < 0:
        return GREY
    return PALETTE[track % len(PALETTE)]
