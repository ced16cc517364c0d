"""The report's fonts and paragraphs. All words go through `para`, so that none is taken for markup."""

import itertools
import unicodedata
from functools import cache
from pathlib import Path
from xml.sax.saxutils import escape

import matplotlib
from reportlab.lib.enums import TA_LEFT, TA_RIGHT
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.cidfonts import UnicodeCIDFont
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.platypus import Paragraph

from spl_engine.files.drawing.look import LIGHT, one_line

REGULAR, BOLD = "DejaVuSans", "DejaVuSans-Bold"
WARNING = "#b3261e"
# DejaVu has no Chinese, Japanese or Korean. PDF readers bring these fonts, each for one character set.
_EAST_ASIAN = {"HeiseiKakuGo-W5": "shift_jis", "STSong-Light": "gbk", "HYGothic-Medium": "euc_kr"}
# Font, size, colour, and the space before and after.
_STYLES = {
    "title": (BOLD, 21, LIGHT.ink, 0, 2),
    "lead": (REGULAR, 9.5, LIGHT.muted, 0, 10),
    "heading": (BOLD, 12.5, LIGHT.ink, 16, 6),
    "body": (REGULAR, 9, LIGHT.ink, 0, 4),
    "warning": (BOLD, 9, WARNING, 0, 6),
    "caption": (REGULAR, 8, LIGHT.muted, 3, 8),
    "figure": (BOLD, 14, LIGHT.ink, 0, 0),
    "small figure": (BOLD, 9.5, LIGHT.ink, 0, 0),
    "cell": (REGULAR, 8, LIGHT.ink, 0, 0),
    "strong cell": (BOLD, 8, LIGHT.ink, 0, 0),
    "column": (BOLD, 7.2, LIGHT.muted, 0, 0),
    "label": (REGULAR, 7.5, LIGHT.muted, 0, 0),
}


def para(
    words: object, style: str = "body", right: bool = False, most: int = 2000, bullet: str = ""
) -> Paragraph:
    text = unicodedata.normalize("NFC", one_line(words, most))
    runs = ((font, escape("".join(run))) for font, run in itertools.groupby(text, _other_font))
    markup = "".join(f'<font name="{font}">{run}</font>' if font else run for font, run in runs)
    return Paragraph(markup, _style(style, right, bool(bullet)), bulletText=bullet or None)


def width_of(words: str, style: str) -> float:
    font, size, *_ = _STYLES[style]
    load_fonts()
    return sum(
        pdfmetrics.stringWidth("".join(run), other or font, size)
        for other, run in itertools.groupby(words, _other_font)
    )


@cache
def load_fonts() -> frozenset[int]:
    """Gives the characters that DejaVu has."""
    for name in (REGULAR, BOLD):
        pdfmetrics.registerFont(TTFont(name, Path(matplotlib.get_data_path(), "fonts", "ttf", f"{name}.ttf")))
    return frozenset(pdfmetrics.getFont(REGULAR).face.charToGlyph)


@cache
def _style(name: str, right: bool, bulleted: bool) -> ParagraphStyle:
    load_fonts()
    font, size, colour, before, after = _STYLES[name]
    return ParagraphStyle(
        name,
        fontName=font,
        fontSize=size,
        leading=size * 1.32,
        textColor=colour,
        spaceBefore=before,
        spaceAfter=after,
        alignment=TA_RIGHT if right else TA_LEFT,
        leftIndent=11 * bulleted,
        bulletFontName=REGULAR,
        bulletFontSize=size,
    )


@cache
def _other_font(character: str) -> str:
    if ord(character) not in load_fonts():
        for font, characters in _EAST_ASIAN.items():
            if character.encode(characters, errors="ignore"):
                pdfmetrics.registerFont(UnicodeCIDFont(font))
                return font
    return ""
