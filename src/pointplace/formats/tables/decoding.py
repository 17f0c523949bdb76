"""From bytes in any usual encoding to UTF-8."""

import codecs
import re

from pointplace.base.errors import InputError
from pointplace.base.ways_out import Way, WayOutError

_MARKS = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32", codecs.BOM_UTF8: "utf-8"}
_MARKS |= {codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}
_EXPORT = "Export the table or matrix as text"
_BINARY = {
    rb"\x28\xb5\x2f\xfd": "compressed with zstd. Unpack it first, or use gzip, bzip2 or xz",
    rb"\xd0\xcf\x11\xe0": "an old .xls workbook, or has a password. Save it as plain .xlsx or as CSV",
    rb"\x93NUMPY": "a NumPy array (.npy). Write it with numpy.savetxt, or give pointplace.read the array",
    rb"PK\x03\x04.{26}[^\0]{1,200}?\.npy": "an archive of NumPy arrays (.npz). Write one with numpy.savetxt",
    rb"PK\x03\x04.{26}mimetype": "an OpenDocument file (.ods). Save it as .xlsx or as CSV",
    rb"RD[ABX][23]\n": "an R data file (.rda or .RData). Load it in R, and write the matrix with write.csv",
    rb"X\n\0\0\0[\2\3]": "an R object (.rds). Load it in R, and write the matrix with write.csv",
    rb"\x89HDF\r\n": f"an HDF5 file (.cool, .mcool or .h5). {_EXPORT}, as `cooler dump --join` does",
    rb"HIC\0": "a Juicer .hic file. Export the contacts as text, with straw or `juicer_tools dump`",
    rb"MATLAB \d\.\d MAT-file": f"a MATLAB file (.mat). {_EXPORT}, with writematrix",
    rb"\$FL[23]@": f"an SPSS file (.sav). {_EXPORT}",
    rb"PAR1\x15": f"a Parquet file. {_EXPORT}, or give pointplace.read the DataFrame",
    rb"ARROW1\0": f"an Arrow or Feather file. {_EXPORT}, or give pointplace.read the DataFrame",
    rb"\x80[\4\5]\x95": f"a Python pickle. {_EXPORT}",
    rb"SQLite format 3\0": f"an SQLite database. {_EXPORT}",
    rb"%PDF-\d": "a PDF document. Copy the table into a spreadsheet, and save that",
    rb"\x89PNG|\xff\xd8\xff|II\*\0|MM\0\*": "an image. Give a table of distances, or of spots",
    rb"l\x1b\x01|BCF\x02": "a binary file of genotypes (PLINK's .bed, or BCF). Compute distances first",
}
"""How each kind of file starts, what it is, and the way out."""
_CODE_PAGES = [f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 932, 936, 949, 950)]
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]")
_FOREIGN_WORD = re.compile(rb"[0-9@-\xff]{0,20}[\x80-\xff][0-9@-\xff]{0,40}")
_RUSSIAN_WORD = re.compile("[А-Я]?[а-яё]*|[А-Я]{1,5}")
_HARD_SPACE = "\xa0".encode()
_HEAD = 1 << 16


def decode(name: str, content: bytes, encoding: str | None, notes: list[str]) -> bytes:
    """The text as UTF-8 with no mark. A code page that had to be guessed is added to `notes`."""
    if kind := binary_kind(content):
        raise InputError(f"{name} is {kind}.")
    encoding = next((known for mark, known in _MARKS.items() if content.startswith(mark)), encoding)
    if encoding := encoding or _unmarked_utf16(content):
        content = _recode(name, content, encoding)
    if _CONTROL.search(content, 0, _HEAD) or b"\0" in content:
        raise InputError(f"{name} is binary or damaged, not text. Save the table as CSV or .xlsx.")
    if not encoding and not content.isascii():
        content = _from_utf8_or_code_page(name, content, notes)
    if not content.isascii():
        content = content.replace(codecs.BOM_UTF8, b"")
        # A table that was copied from a web page is aligned with spaces that do not break.
        if content.count(_HARD_SPACE, 0, _HEAD) > len(re.findall(rb"[\t,;|\n]", content[:_HEAD])):
            content = content.replace(_HARD_SPACE, b" ")
    return content.removesuffix(b"\x1a")


def binary_kind(content: bytes) -> str:
    text = content[:64].isascii() and not _CONTROL.search(content, 0, 200)
    if text and not content.startswith((b"%PDF", b"RDA")):
        return ""
    return next((kind for start, kind in _BINARY.items() if re.match(start, content, re.DOTALL)), "")


def _unmarked_utf16(content: bytes) -> str | None:
    even, odd = content[0:2000:2], content[1:2000:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 3 and low.count(0) < len(low) / 10:
            return encoding
    return None


def _recode(name: str, content: bytes, encoding: str) -> bytes:
    try:
        return content.decode(encoding).encode()
    except UnicodeDecodeError as error:
        line = content[: error.start].decode(encoding, "replace").count("\n") + 1
        raise WayOutError(
            f"{name}, line {line}: the text is cut off, or is not {encoding}. Save it again as UTF-8.",
            Way("it is Western European", {"encoding": "latin-1"}),
        ) from None
    except (LookupError, UnicodeError):
        raise InputError(f"--encoding {encoding} is no encoding of text. Try utf-8 or cp1252.") from None


def _from_utf8_or_code_page(name: str, content: bytes, notes: list[str]) -> bytes:
    try:
        content.decode()
        return content
    except UnicodeDecodeError as error:
        if not content[: error.start].isascii() and error.end == len(content):
            return _recode(name, content, "utf-8")
        start = max(0, error.start - 20)
    text = content.decode(errors="surrogateescape")
    among_others = re.search("[\udc80-\udcff][^\0-\x7f]|[^\0-\x7f][\udc80-\udcff]", text)
    if re.search("[\x80-\udbff]", text) and not among_others:
        notes.append("UTF-8 with some stray bytes, which were taken as cp1252 (see --encoding)")
        return re.sub("[\udc80-\udcff]", _as_cp1252, text).encode()
    words = b" ".join(dict.fromkeys(_FOREIGN_WORD.findall(content, start, start + _HEAD)))
    page = _code_page(words)
    example = words.split()[0].decode(page, "replace")
    notes.append(f"not UTF-8, so taken as {page} (if {example!r} is misspelt, see --encoding)")
    return _recode(name, content, page)


def _as_cp1252(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252", "replace")


def _code_page(words: bytes) -> str:
    """Western text has an accent here and there. Other scripts have runs, which a detector can tell apart."""
    if not re.search(rb"[\x80-\xff]{3}|([\x81-\x89].){2}|[\x81\x8d\x8f\x90\x9d]", words):
        return "cp1252"
    # A few Russian words are too little for the detector.
    if all(map(_RUSSIAN_WORD.fullmatch, re.split(r"[0-9_ ]+", words.decode("cp1251", "replace")))):
        return "cp1251"
    from charset_normalizer import from_bytes

    best = from_bytes(words, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
