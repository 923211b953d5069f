"""The values that options take, each with what to say if it is wrong."""

import argparse
import math
from collections.abc import Callable


def whole(least: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not (text.isdecimal() and least <= int(text) < 2**32):
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from {least} up")
        return int(text)

    return parse


def _number(text: str) -> float:
    """NaN, which lies in no range, if the text is no number."""
    try:
        return float(text)
    except ValueError:
        return math.nan


def penalty(text: str) -> str | float:
    if text in ("auto", "cv"):
        return text
    if 0 <= _number(text) < math.inf:
        return float(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not auto, cv or a number from 0 up")


def season(text: str) -> str | tuple[float, ...] | None:
    if text in ("auto", "none"):
        return None if text == "none" else text
    periods = tuple(map(_number, text.split(",")))
    if all(2 <= period < math.inf for period in periods):
        return periods
    raise argparse.ArgumentTypeError(f"{text!r} is not auto, none or periods in rows, like 24,168")


def chance(text: str) -> float:
    if 0 < _number(text) < 1:
        return float(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not between 0 and 1, like 0.05")


def bounds(text: str) -> tuple[str, float, float]:
    name, _, interval = text.rpartition("=")
    low, colon, high = interval.partition(":")
    ends = _number(low or "-inf"), _number(high or "inf")
    if colon and ends[0] < ends[1]:
        return name or "*", *ends
    raise argparse.ArgumentTypeError(f"{text!r} is not like 0:1, 0: or price=0:100, low first")


def assignment(text: str) -> str:
    if "=" not in text:
        raise argparse.ArgumentTypeError(f"{text!r} is not like price=9.5")
    return text


def group(text: str) -> str:
    if not all(text.partition("=")):
        raise argparse.ArgumentTypeError(f"{text!r} is not like 'mood=calm,worry' or 'mood=q*'")
    return text
