"""The one table of layouts. A row here is also a value of `--layout`."""

from typing import NamedTuple


class LayoutEntry(NamedTuple):
    """Functions as "module:name" within this package, so that listing the flags imports none.

    read(content, reading) gives the Contents. recognize(content, reading) says whether content
    has this layout; without it, the layout is taken only by name.
    """

    read: str
    recognize: str | None = None
    of_tables: bool = False


# Without --layout, the first that recognizes the content reads it, or else the first of its kind.
LAYOUTS = {
    "native": LayoutEntry("layouts.workspace:read_native"),
    "textbook": LayoutEntry("layouts.workspace:read_textbook", "layouts.workspace:is_textbook"),
    "sionna": LayoutEntry("layouts.ray_tracers:read_sionna"),
    "deepmimo": LayoutEntry("layouts.ray_tracers:read_deepmimo", "layouts.ray_tracers:is_deepmimo"),
    "wide": LayoutEntry("tables.gain_table:read_gain_table", of_tables=True),
    "long": LayoutEntry("tables.gain_table:read_gain_table", of_tables=True),
}
