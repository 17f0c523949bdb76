"""What the name of a column, the corner of a matrix or a title says that the numbers are."""

import re

_DISTANCE = re.compile(r"dist|dissim|diverg|differ|\b1(00)? ?[-−] ?[a-z(]")
_SIMILARITY = re.compile(
    r"simil|identit|correl|kinship|relatedness|affinit|proximit|homology|"
    r"\b(ani[bm]?|aai|fastani|orthoani|[pf]?ident|pid|sim|corr?|pearson|spearman|ibs|d?ddh)\b|"
    r"^r ?(2|sq|squared)$|(jaccard|dice|tanimoto|s[oø]rensen|overlap) ?(index|coef)"
)
_COUNTS = re.compile(
    r"contact|interaction|counts?\b|freq|scores?\b|\breads\b|links\b|\bhi c\b|^(if|balanced|obs(erved)?)$"
)
_PROSE = {"the", "of", "between", "among", "for", "by", "and", "with", "distances", "data", "table", "matrix"}
_FRACTIONS = re.compile(r"recombination|\brf\b|\brec ?(frac|freq)")


def names_distance(text: str) -> bool:
    return bool(_DISTANCE.search(text[:2000].casefold().replace("_", " ")))


def names_similarity(text: str) -> bool:
    return bool(_SIMILARITY.search(_words(text))) and not names_distance(text)


def names_counts(text: str) -> bool:
    return bool(_COUNTS.search(_words(text))) and not names_distance(text) and "expected" not in _words(text)


def names_fractions(text: str) -> bool:
    return bool(_FRACTIONS.search(_words(text))) and not names_distance(text)


def names_lods(text: str) -> bool:
    return bool({"lod", "lods"} & {*_words(text).split()}) and not names_fractions(text)


def is_prose(words: list[str]) -> bool:
    return any(word.casefold() in _PROSE for word in words)


def _words(text: str) -> str:
    return re.sub(r"[\W_]+", " ", text[:2000].casefold())
