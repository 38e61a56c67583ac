"""Lines, areas, marks and text, as SVG or as PNG. Places are in points, from the top left."""

import base64
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from html import escape
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageColor, ImageDraw, ImageFont

DPI = 120
# Shapes are placed on a grid this much finer than the pixels, which smooths their edges.
_FINE = 3
_UNITS = _FINE * DPI / 72  # to a point
_NOT_IN_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")


class Box(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float


class Paint(NamedTuple):
    """A colour of "none" draws nothing. `dashes` is the length of a dash and of a gap."""

    edge: str = "none"
    width: float = 1.0
    dashes: tuple[float, ...] = ()
    fill: str = "none"
    alpha: float = 1.0


class Type(NamedTuple):
    size: float = 10.0
    colour: str = "#000000"
    bold: bool = False

    def width_of(self, text: str) -> float:
        return max(self.font.getlength(line) for line in text.split("\n")) * 72 / DPI

    def height_of(self, text: str) -> float:
        return 1.2 * self.size * (text.count("\n") + 1) if text else 0.0

    @property
    def font(self) -> ImageFont.FreeTypeFont:
        return _font(self.size, self.bold)


@cache
def _font(size: float, bold: bool) -> ImageFont.FreeTypeFont:
    """matplotlib's own, found without importing it."""
    package = Path(getattr(find_spec("matplotlib"), "origin", "")).parent
    file = package / f"mpl-data/fonts/ttf/DejaVuSans{'-Bold' * bold}.ttf"
    return ImageFont.truetype(file, size * DPI / 72, layout_engine=ImageFont.Layout.BASIC)


def _on_grid(points: Any) -> NDArray:
    return np.rint(np.clip(np.multiply(points, _UNITS), -1e5, 1e5)).astype(int)


def _as_png(image: Image.Image) -> bytes:
    file = io.BytesIO()
    image.save(file, "PNG", compress_level=2, dpi=(DPI, DPI))
    return file.getvalue()


class Svg:
    def __init__(self, width: float, height: float) -> None:
        across, down = _on_grid((width, height))
        self._parts = [
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{across // _FINE}" '
            f'height="{down // _FINE}" viewBox="0 0 {across} {down}" stroke-linejoin="round" '
            'font-family="system-ui, sans-serif"><rect width="100%" height="100%" fill="white"/>'
        ]

    def shape(self, points: Any, paint: Paint, closed: bool = False) -> None:
        look = f'fill="{paint.fill}" stroke="{paint.edge}" stroke-width="{paint.width * _UNITS:g}"'
        if paint.dashes:
            look += f' stroke-dasharray="{self._numbers(paint.dashes)}"'
        path = f"M{self._numbers(points)}{'z' * closed}"
        self._parts.append(f'<path d="{path}" {look} opacity="{paint.alpha:g}"/>')

    def marks(self, places: NDArray, outline: NDArray, paint: Paint) -> None:
        name = f"m{len(self._parts)}"
        self._parts.append(f'<marker id="{name}" markerUnits="userSpaceOnUse" overflow="visible">')
        self.shape(outline, paint, closed=True)
        self._parts.append(
            f'</marker><path d="M{self._numbers(places)}h1" fill="none" '
            f'marker-start="url(#{name})" marker-mid="url(#{name})"/>'
        )

    def image(self, image: Image.Image, box: Box) -> None:
        data = base64.b64encode(_as_png(image)).decode()
        self._parts.append(
            f'<image {self._sides(box)} preserveAspectRatio="none" '
            f'href="data:image/png;base64,{data}"/>'
        )

    def text(self, x: float, y: float, line: str, kind: Type, along: float, upright: bool) -> None:
        """`along` is the share of the line that lies before the place: 0, 0.5 or 1."""
        turn = f"translate({self._numbers((x, y))}){' rotate(-90)' * upright}"
        self._parts.append(
            f'<text transform="{turn}" font-size="{kind.size * _UNITS:g}" fill="{kind.colour}" '
            f'font-weight="{700 if kind.bold else 400}" xml:space="preserve" '
            f'text-anchor="{("start", "middle", "end")[round(2 * along)]}">'
            f"{escape(_NOT_IN_XML.sub(' ', line))}</text>"
        )

    @contextmanager
    def clipped(self, box: Box) -> Iterator[None]:
        name = f"c{len(self._parts)}"
        clip = f'<clipPath id="{name}"><rect {self._sides(box)}/></clipPath>'
        self._parts.append(f'{clip}<g clip-path="url(#{name})">')
        yield
        self._parts.append("</g>")

    def finished(self) -> bytes:
        return "".join([*self._parts, "</svg>"]).encode()

    @staticmethod
    def _numbers(points: Any) -> str:
        return " ".join(map(str, _on_grid(points).ravel().tolist()))

    @staticmethod
    def _sides(box: Box) -> str:
        left, top, right, bottom = _on_grid(box)
        return f'x="{left}" y="{top}" width="{right - left}" height="{bottom - top}"'


class Png:
    """Has the methods of `Svg`. Text goes on last, at the final size, so that it is sharp."""

    def __init__(self, width: float, height: float) -> None:
        self._image = Image.new("RGB", tuple(_on_grid((width, height)).tolist()), "white")
        self._corner = np.zeros(2, dtype=int)
        self._texts: list[tuple[Any, ...]] = []

    def shape(self, points: Any, paint: Paint, closed: bool = False) -> None:
        pen, places = ImageDraw.Draw(self._image, "RGBA"), _on_grid(points) - self._corner
        if paint.fill != "none":
            pen.polygon(places.ravel().tolist(), _rgba(paint.fill, paint.alpha))
        if paint.edge != "none":
            colour, width = _rgba(paint.edge, paint.alpha), round(paint.width * _UNITS)
            places = np.vstack([places, places[:2]]) if closed else places
            for piece in _dashed(places, _on_grid(paint.dashes)) if paint.dashes else [places]:
                pen.line(piece.ravel().tolist(), colour, width, "curve")

    def marks(self, places: NDArray, outline: NDArray, paint: Paint) -> None:
        for place in places:
            self.shape(place + outline, paint, closed=True)

    def image(self, image: Image.Image, box: Box) -> None:
        left, top, right, bottom = (_on_grid(box) - np.tile(self._corner, 2)).tolist()
        self._image.paste(image.resize((right - left, bottom - top)), (left, top))

    def text(self, x: float, y: float, line: str, kind: Type, along: float, upright: bool) -> None:
        self._texts.append((x * DPI / 72, y * DPI / 72, line, kind, along, upright))

    @contextmanager
    def clipped(self, box: Box) -> Iterator[None]:
        whole, sides = self._image, tuple(_on_grid(box).tolist())
        self._image, self._corner = whole.crop(sides), np.array(sides[:2])
        yield
        whole.paste(self._image, sides[:2])
        self._image, self._corner = whole, 0 * self._corner

    def finished(self) -> bytes:
        image = self._image.reduce(_FINE)
        for x, y, line, kind, along, upright in self._texts:
            length, rise = kind.font.getlength(line), int(kind.font.size) + 2
            ink = Image.new("L", (int(length) + 4, 2 * rise))
            ImageDraw.Draw(ink).text((2, rise), line, 255, kind.font, "ls")
            corner = x - 2 - along * length, y - rise
            if upright:
                ink = ink.transpose(Image.Transpose.ROTATE_90)
                corner = x - rise, y - 2 - (1 - along) * length
            image.paste(kind.colour, (round(corner[0]), round(corner[1])), ink)
        return _as_png(image)


def _rgba(colour: str, alpha: float) -> tuple[int, ...]:
    return *ImageColor.getrgb(colour), round(255 * alpha)


def _dashed(points: NDArray, dashes: NDArray) -> Iterator[NDArray]:
    along = np.append(0, np.hypot(*np.diff(points, axis=0).T).cumsum())
    for start in np.arange(0, along[-1], dashes.sum()):
        end = start + dashes[0]
        stops = [start, *along[(start < along) & (along < end)], end]
        yield np.column_stack([np.interp(stops, along, values) for values in points.T])


Canvas = Svg | Png
