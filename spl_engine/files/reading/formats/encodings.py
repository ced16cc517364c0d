"""Bytes as text: by their mark, as UTF-8, or in the code page that makes the best words of them."""

import codecs
import re
from dataclasses import dataclass
from itertools import islice

from spl_engine.errors import InputError
from spl_engine.files.reading.problems import Question, quoted

COMMON = {
    "utf-8": "UTF-8",
    "utf-16": "UTF-16",
    "cp1252": "Western European",
    "cp1250": "Central European",
    "cp1251": "Cyrillic",
    "cp1253": "Greek",
    "cp1254": "Turkish",
    "cp1257": "Baltic",
    "cp1255": "Hebrew",
    "cp1256": "Arabic",
    "cp850": "Western European (DOS)",
    "mac-roman": "Western European (Mac)",
    "cp932": "Japanese",
    "gbk": "Chinese, simplified",
    "big5": "Chinese, traditional",
    "cp949": "Korean",
}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_WESTERN = (
    *("äöüß", "àâçéèêëîïôœùûü", "áéíñóúü", "áàâãçéêíóôõú", "àèéìòù"),
    *("åäöé", "åæøé", "áðéíóúýþæö", "àçèéíïòóúü"),
)
# The letters beyond ASCII of the languages that each code page serves, the likeliest code page first.
_ALPHABETS = {
    "cp1252": _WESTERN,
    "cp1250": ("áčďéěíňóřšťúůýž", "ąćęłńóśźż", "áéíóöőúüű", "áäčďéíĺľňóôŕšťúýž", "ăâîşţ", "čćđšž", "äöüß"),
    "cp1254": ("çğıİöşüâ",),
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž"),
    "cp850": _WESTERN,
    "mac-roman": _WESTERN,
    "iso8859-2": ("áčďéěíňóřšťúůýž", "ąćęłńóśźż"),
}
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp866", "cp874", "cp932", "gbk", "big5", "cp949"]
_PUNCTUATION = re.compile(r"^[€£¥°§©®µ«‘“„–—\xa0]+|[€£¥°ºª²³®™»’”“–—\xa0]+$|(?<=[a-z])[’–\xa0](?=\w)|°")
_WORD = re.compile(rb"[A-Za-z]{0,20}[\x80-\xff][A-Za-z\x80-\xff]{0,40}")
_SAMPLE_WORDS = 500
_ENOUGH_BYTES = 24  # Fewer read as well in one script as in another.
_STRAY = "spl-stray-byte"


def _stray_byte(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_STRAY, _stray_byte)


@dataclass(frozen=True)
class Encoding:
    name: str
    note: str = ""  # Where it is a guess.

    def decode(self, data: bytes) -> str:
        return data.decode(self.name, _STRAY).lstrip("\ufeff")


def detect(data: bytes, label: str, given: str | None = None, declared: str | None = None) -> Encoding:
    """`given` is the user's word and stands. `declared` is the file's, which is often wrong about UTF-8."""
    for mark, marked in _MARKS:
        if data.startswith(mark):
            return _unicode(data, marked, label)
    if given:
        return _as_given(data, given, label)
    head = data[:2000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 5 and min(even, odd) < len(head) / 50:
        return _unicode(data, "utf-16-be" if even > odd else "utf-16-le", label)
    if _decodes(data, "utf-8"):
        return Encoding("utf-8")
    if declared and _decodes(data, declared):
        return Encoding(declared)
    words = _words(data)
    if sum(_decodes(word, "utf-8") for word in words) >= max(len(words) / 2, 1):
        return _unicode(data, "utf-8", label)
    name = _likeliest(words, data)
    if name is None:
        raise Question(f"{label} is not UTF-8, and its encoding can't be told.", "encoding", list(COMMON)[2:])
    example = quoted(max(words[:20], key=len).decode(name, "replace"))
    return Encoding(
        name, f"Assumed the encoding {name}, which gives {example}. If that looks wrong, set its `encoding`."
    )


def codec_named(name: str) -> str | None:
    """Python's name for an encoding as people and .cpg files write it: `ANSI 1250`, `88591`, `UTF8`."""
    name = re.sub(r"^(ansi|oem|windows|win)[ _-]?(?=\d)", "", name.strip().lower())
    name = re.sub(r"^(iso[ _-]?)?8859[ _-]?", "iso8859-", name)
    name = {"ansi": "cp1252", "65001": "utf-8"}.get(name, f"cp{name}" if name.isdigit() else name)
    try:
        b"text".decode(name, "ignore")  # Refuses codecs that aren't for text.
        return codecs.lookup(name).name
    except (LookupError, ValueError):
        return None


def _as_given(data: bytes, given: str, label: str) -> Encoding:
    name = codec_named(given)
    if name is None:
        raise Question(f'{label}: there is no encoding called "{given}".', "encoding", list(COMMON))
    try:
        data.decode(name)
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        others = [other for other in COMMON if other not in (name, "utf-16")]
        raise Question(f"{label}, line {line}: this is not {given} text.", "encoding", others) from None
    return Encoding(name)


def _unicode(data: bytes, name: str, label: str) -> Encoding:
    if _decodes(data, name):
        return Encoding(name)
    if name != "utf-8":
        raise InputError(f"{label} starts as {name.upper()} text but is damaged. Export it again.")
    stray = [word for word in _words(data) if not _decodes(word, name)]
    example = f", as in {quoted(stray[0].decode(name, _STRAY))}" if stray else ""
    return Encoding(name, f"It is UTF-8 but for a few stray bytes, which were read as cp1252{example}.")


def _decodes(data: bytes, name: str) -> bool:
    try:
        data.decode(name)
    except UnicodeError:
        return False
    return True


def _words(data: bytes) -> list[bytes]:
    """The first few hundred different words that hold a byte beyond ASCII."""
    words: dict[bytes, None] = {}
    for line in islice(re.finditer(rb"[\x80-\xff][^\n]{0,2000}", data), 20 * _SAMPLE_WORDS):
        start = max(line.start() - 20, data.rfind(b"\n", max(line.start() - 20, 0), line.start()))
        words.update(dict.fromkeys(_WORD.findall(data[max(start, 0) : line.end()])))
        if len(words) >= _SAMPLE_WORDS:
            break
    return list(words)


def _likeliest(words: list[bytes], data: bytes) -> str | None:
    # Statistical detectors need more text than a column of names gives, so Latin scripts go by spelling.
    misfits = {
        name: sum(not _is_word(word.decode(name), alphabets) for word in words)
        for name, alphabets in _ALPHABETS.items()
        if _decodes(b" ".join(words), name) and _decodes(data, name)
    }
    if "cp1252" in misfits:
        misfits["cp1252"] -= len(words) // 20  # A few odd words don't unseat the commonest.
    best = min(misfits, key=misfits.__getitem__, default=None)
    if best and misfits[best] <= 0:
        return best
    # The second byte of an Asian character may be any sign, so `words` has cut some in half.
    runs = [run[0] for run in islice(re.finditer(rb"[\x80-\xff][\x40-\xff]*", data), _SAMPLE_WORDS)]
    dense = sum(len(run) >= 4 and sum(byte > 127 for byte in run) > len(run) / 2 for run in runs)
    if dense < len(runs) / 2:
        return best
    if all(re.fullmatch(rb"[\xc0-\xdf\xa8]?[\xe0-\xff\xb8]+", word) for word in words):
        return "cp1251"  # Capitals stand only at the starts of words.
    return _other_script(b" ".join(runs), data)


def _other_script(sample: bytes, data: bytes) -> str | None:
    from charset_normalizer import from_bytes

    matches = [
        match for match in from_bytes(sample, cp_isolation=_OTHER_SCRIPTS) if _decodes(data, match.encoding)
    ]
    if len(matches) < 2:
        return matches[0].encoding if matches else None
    first, second = matches[:2]
    stands_out = first.coherence > second.coherence or first.chaos < second.chaos
    return first.encoding if stands_out and len(sample) >= _ENOUGH_BYTES else None


def _is_word(word: str, alphabets: tuple[str, ...]) -> bool:
    word = _PUNCTUATION.sub(" ", word)
    letters = {letter if letter == "İ" else letter.lower() for letter in word if not letter.isascii()}
    if not letters:
        return True
    if re.search(r"[^\x00-\x7f]{4}|^[^\x00-\x7f]{3}$", word):
        return False
    cased = word.replace("ß", "")
    if not cased.isupper() and any(letter.isupper() and not letter.isascii() for letter in cased[1:]):
        return False
    if re.search("[ìòù][a-z]|[a-z]þ|^Ý", word):
        return False  # In such places, these are Czech or Turkish letters read as Western ones.
    return any(letters <= set(alphabet) for alphabet in alphabets)
