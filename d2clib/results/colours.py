"""The colours of clusters, alike in plots and in the report. They are from Okabe and Ito's scheme, and Paul Tol's."""

# The first five differ in lightness or along blue and yellow, so that no reader needs to tell red from green.
PALETTE = [
    "#0072B2", "#E69F00", "#882255", "#88CCEE", "#E6D93A", "#44AA99", "#332288", "#EE6677",
    "#228833", "#663300", "#FFAABB", "#BBCC33", "#AA4499", "#CC3311", "#117777", "#DDAA77",
]  # fmt: skip
GREY = "#DDDDDD"


def colour_of(track: int) -> str:
    """Return a track's colour, or grey for none."""
    if track < 0:
        return GREY
    return PALETTE[track % len(PALETTE)]
