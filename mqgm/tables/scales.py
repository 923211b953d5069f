"""Answers in words, put in the order of the scale that they come from."""

import re
from collections.abc import Collection, Iterable
from typing import TypeVar

from mqgm.tables.cells import fold

Label = TypeVar("Label")

# The steps of a scale are divided by "<", and the spellings of one step by "|".
_ONE_SIDED = (
    "never < almost never | very rarely | hardly ever < rarely | seldom < occasionally"
    " < sometimes < about half the time < fairly often < often | frequently"
    " < usually | most of the time < very often | very frequently < almost always < always",
    "none of the time | at no time < a little of the time < some of the time"
    " < less than half of the time < more than half of the time | a good bit of the time"
    " < most of the time < all of the time",
    "not at all < several days < more than half the days < nearly every day",
    "never < less than once a year < yearly | once a year < several times a year"
    " < less than monthly | less than once a month < monthly | once a month"
    " < several times a month | a few times a month < weekly | once a week"
    " < several times a week | a few times a week < daily | every day | once a day"
    " < several times a day",
    "not at all | none | very slightly or not at all < very little"
    " < a little | a little bit | slightly < somewhat | some < moderately | a moderate amount"
    " < quite a bit | quite a lot < a lot | much | very < very much | a great deal"
    " < extremely | completely",
    "none | absent < minimal < very mild < mild | slight < moderate < moderately severe"
    " < severe < very severe < extreme",
    "none < very low < low < below average < medium | moderate | average | middle | mid | normal"
    " < above average < high < very high",
    "terrible < very poor | very bad < poor | bad < below average < fair"
    " < average | neutral | ok | okay | acceptable | neither good nor bad < above average"
    " < good < very good < excellent",
    "very small < small < medium < large < very large",
    "much worse < worse < somewhat worse | slightly worse | a little worse"
    " < same | the same | about the same | no change | unchanged"
    " < somewhat better | slightly better | a little better < better < much better",
    "definitely not | definitely no < probably not | probably no"
    " < maybe | possibly | might or might not < probably | probably yes"
    " < definitely | definitely yes",
    "no < maybe | sometimes | partly | somewhat < yes",
)
# Other scales grade one word: "slightly useful", or "strongly disagree" against "agree".
_DEGREES = (
    "not at all < not < not very | not so | not too < slightly | a little | mildly < somewhat"
    " < moderately | fairly | rather | tend to < quite | mostly < < very | strongly | highly"
    " < extremely | very strongly < completely | totally | entirely | fully | definitely"
)
_OPPOSITES = {"oppose": "support", "difficult": "easy", "negative": "positive", "false": "true"}
_NEGATIONS = ("dis", "un", "in", "im")
_NEUTRAL = re.compile(r"neutral|undecided|neither|neither \w+ n?or \w+")
_DECLINED = re.compile(
    r"(i )?(do not|don't|dont) know|not sure|unsure|no opinion|no answer|not applicable|refused"
    r"|does not apply|(i )?prefer not to (say|answer)|can't say"
)
_NUMBER_FIRST = re.compile(r"[(\[]?([-+]?\d{1,2})(?: ?[-–=:.)\]] ?| \(?)([^\W\d_][^\d]+)")
_NUMBER_LAST = re.compile(r"([^\W\d_][^\d]+?)(?: ?[(\[=] ?| [-–] )([-+]?\d{1,2})[)\]]?")


def scale_order(labels: Iterable[Label]) -> list[Label] | None:
    """The distinct ``labels`` from the low end of a usual answer scale to the high, else None.

    Labels that differ only in case or spacing come out side by side.
    """
    distinct = list(dict.fromkeys(labels))
    texts = [label for label in distinct if isinstance(label, str)]
    if len(texts) < len(distinct):
        return None
    numbered = numbered_answers(texts)
    steps = numbered if numbered and is_graded(numbered) else scale_steps(texts)
    return None if steps is None else sorted(distinct, key=lambda label: steps[str(label)])


def scale_steps(labels: Collection[str]) -> dict[str, float] | None:
    """Each label's place, from 1, among those that are given; None if they are on no one scale."""
    words = {label: _words(label) for label in labels}
    distinct = set(words.values())
    if len(distinct) < 2:
        return None
    for places in (*_SCALES, _graded_word(distinct)):
        if distinct <= places.keys():
            used = sorted({places[answer] for answer in distinct})
            if len(used) == len(distinct):  # two spellings of one step have no order
                return {label: used.index(places[words[label]]) + 1.0 for label in labels}
    return None


def numbered_answers(labels: Collection[str]) -> dict[str, float] | None:
    """The numbers of answers like "1 - Never", "2" and "Always (5)"; None for anything else."""
    numbers: dict[str, float] = {}
    named: set[tuple[float, str]] = set()
    for label in labels:
        number, words = _split_answer(label)
        if number is None:
            return None
        numbers[label] = number
        if words:
            named.add((number, words))
    # A unit goes with many numbers, as in "3 days" and "4 days"; an answer goes with one.
    one_to_one = len(named) == len(dict(named)) == len({words for _, words in named})
    return numbers if named and one_to_one else None


def is_graded(codes: dict[str, float]) -> bool:
    """Whether labelled numbers are steps of a scale, and not names such as 1 North, 2 East."""
    words = {_split_answer(label)[1]: code for label, code in codes.items()}
    if "" in words:  # only some steps are labelled
        return True
    steps = scale_steps(words)
    order = [steps[answer] for answer in sorted(words, key=words.__getitem__)] if steps else []
    return bool(order) and order in (sorted(order), sorted(order, reverse=True))


def is_declined(label: str) -> bool:
    """Whether an answer stands beside the scale, as "Don't know" does."""
    return bool(_DECLINED.fullmatch(_words(_split_answer(label)[1])))


def _split_answer(label: str) -> tuple[float | None, str]:
    text = fold(label)
    if re.fullmatch(r"[-+]?\d{1,2}(\.0)?", text):
        return float(text), ""
    if match := _NUMBER_FIRST.fullmatch(text):
        return float(match[1]), match[2].rstrip(")")
    if match := _NUMBER_LAST.fullmatch(text):
        return float(match[2]), match[1]
    return None, text


def _words(label: str) -> str:
    return " ".join(re.sub(r"[-_,.]", " ", fold(label).replace("’", "'")).split())


def _places(scale: str) -> dict[str, int]:
    steps = enumerate(scale.split("<"), start=1)
    return {answer.strip(): place for place, step in steps for answer in step.split("|")}


def _graded_word(answers: set[str]) -> dict[str, int]:
    """The places of answers that grade one word or its opposite, with 0 for the neutral one."""
    neutral = {answer for answer in answers if _NEUTRAL.fullmatch(answer)}
    parts = {answer: _split_degree(answer) for answer in answers - neutral}
    stems = {stem for _, stem in parts.values()}
    low = {stem for stem in stems if any(_is_opposite(stem, other) for other in stems)}
    if len(stems) != 1 + len(low) or len(low) > 1:
        return {}
    if not low and all(stem.startswith(("dis", "un")) or stem in _OPPOSITES for stem in stems):
        low = stems
    places = dict.fromkeys(neutral, 0)
    for answer, (degree, stem) in parts.items():
        place = _DEGREE_PLACES[degree]
        if degree.startswith("not"):  # "not very useful" lies below the neutral answer
            if low:
                return {}
            place -= _DEGREE_PLACES["slightly"]
        places[answer] = -place if stem in low else place
    return places


def _split_degree(answer: str) -> tuple[str, str]:
    for degree in sorted(_DEGREE_PLACES, key=len, reverse=True):
        for stem in (answer.removeprefix(f"{degree} "), answer.removesuffix(f" {degree}")):
            if stem != answer:
                return degree, stem
    return "", answer


def _is_opposite(low: str, high: str) -> bool:
    return _OPPOSITES.get(low) == high or any(low == prefix + high for prefix in _NEGATIONS)


_SCALES = tuple(map(_places, _ONE_SIDED))
_DEGREE_PLACES = _places(_DEGREES)
