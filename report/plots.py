"""Charts as images: in a data URI, or as PNG for whoever needs pixels. `svg` does all the drawing."""

from tafelwerk.report import svg
from tafelwerk.report.chart_data import GREY, PALETTE, Chart, Panel, Series

__all__ = ["GREY", "PALETTE", "Chart", "Panel", "Series", "data_uri", "draw"]


def data_uri(image: str) -> str:
    """From a drawn chart in base 64."""
    return f"data:image/{'png' if image.startswith('iVBOR') else 'svg+xml'};base64,{image}"


def draw(chart: Chart) -> bytes:
    """The chart's SVG, turned into a PNG. Its text is set in a font of this machine."""
    import resvg_py

    # The SVG names the fonts of Windows and macOS first. This one is for Linux.
    return resvg_py.svg_to_bytes(svg_string=svg.draw(chart).decode(), sans_serif_family="DejaVu Sans")
