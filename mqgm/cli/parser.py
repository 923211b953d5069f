"""The arguments of each command, and their help."""

import argparse
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

from mqgm import __version__

_EXAMPLES = """examples:
  mqgm fit sales.csv --out results
  mqgm predict results/model.npz new.csv --out quantiles.csv
  mqgm sample results/model.npz -n 1000 --given price=9.5
  mqgm reproduce --cores 2 ring

`mqgm COMMAND --help` lists a command's options."""

_FIT_EXAMPLES = """A NAME may be a pattern, such as 'gene_*'.

examples:
  mqgm fit sales.csv --out results
  mqgm fit survey.xlsx --out results --columns 'q*' --exog age --categorical country
  mqgm fit rates.csv --out results --time week --lags 1 --bounds 0:
  mqgm fit genes.parquet --out results --penalty cv --levels 0.1 0.5 0.9 --threads 2"""

_PREDICT_EXAMPLES = """examples:
  mqgm predict results/model.npz new.csv --out quantiles.csv
  mqgm predict results/model.npz new.csv --columns price     (new.csv may lack price)"""

_SAMPLE_EXAMPLES = """examples:
  mqgm sample results/model.npz -n 1000 --out samples.csv
  mqgm sample results/model.npz -n 1000 --given price=9.5 --given country=Peru
  mqgm sample results/model.npz rates.csv -n 500     (to forecast a last row with only a date)"""

_REPRODUCE_EXAMPLES = """examples:
  mqgm reproduce --cores 2
  mqgm reproduce --cores 2 ring --config size=paper
  mqgm reproduce --cores 2 tables --configfile my-tables.yaml"""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        formatter = argparse.RawDescriptionHelpFormatter
        super().__init__(formatter_class=formatter, allow_abbrev=False, **settings)

    def error(self, message: str) -> NoReturn:
        if message.endswith(("expected one argument", "expected at least one argument")):
            message += " (write --option=VALUE if the value starts with a dash)"
        raise ValueError(f"{message}; see `{self.prog} --help`")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="mqgm",
        description="Find which columns of a table depend on which, in centre, spread or tails.",
        epilog=_EXAMPLES,
    )
    parser.add_argument("--version", action="version", version=f"mqgm {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def command(name: str, summary: str, examples: str) -> argparse.ArgumentParser:
        description = f"{summary[0].upper()}{summary[1:]}."
        return commands.add_parser(name, help=summary, description=description, epilog=examples)

    _add_fit(command("fit", "fit a table, and write its graph, model and report", _FIT_EXAMPLES))
    _add_predict(
        command("predict", "give each cell's quantiles from the rest of its row", _PREDICT_EXAMPLES)
    )
    _add_sample(command("sample", "draw new rows from a model", _SAMPLE_EXAMPLES))
    reproduce = command("reproduce", "run the paper's studies with Snakemake", _REPRODUCE_EXAMPLES)
    reproduce.add_argument("arguments", nargs="*", metavar="ARGUMENT", help="passed to Snakemake")
    return parser


def _add_fit(parser: argparse.ArgumentParser) -> None:
    parser.usage = "mqgm fit TABLE --out DIR [options]"
    add = parser.add_argument
    add("table", type=Path, metavar="TABLE", help="CSV, TSV, xlsx or Parquet, compressed or not")
    written = "folder for edges.csv, graph.graphml, model.npz and report.html"
    add("--out", type=Path, required=True, metavar="DIR", help=written)

    add = parser.add_argument_group("columns").add_argument
    _add_names(add, "--columns", "the variables (default: all columns of numbers)")
    _add_names(add, "--exclude", "columns to leave out")
    _add_names(add, "--exog", "numeric columns to adjust for; they get no edges")
    _add_names(add, "--categorical", "columns of categories to adjust for")
    _add_names(add, "--nominal", "variables whose values are categories with no order")
    _add_names(add, "--ordinal", "variables of ordered categories; size=S,M,L gives the order")
    add("--subject", metavar="NAME", help="the column that says whose row each is, in a panel")
    add("--weights", metavar="NAME", help="the column of survey weights")
    counts = "counts or shares of one total, to fit as log-ratios (no NAME: all the numbers)"
    add("--log-ratio", nargs="*", action="extend", metavar="NAME", help=counts)
    add("--time", metavar="NAME", help="the column that orders the rows")
    add("--lags", type=_whole(0), default=0, metavar="L", help="add each variable's L last values")
    add(
        "--bounds",
        type=_bounds,
        action="append",
        default=[],
        metavar="[NAME=]LOW:HIGH",
        help="limits of one variable or of all; leave a side empty if it is open; may be repeated",
    )

    add = parser.add_argument_group("model").add_argument
    add(
        "--levels",
        type=float,
        nargs="+",
        default=[20],
        metavar="LEVEL",
        help="the number of quantile levels, or the levels themselves (default: 20)",
    )
    add(
        "--penalty",
        type=_penalty,
        default="auto",
        metavar="RULE",
        help="auto (by permutation; the default), cv (by held-out loss) or a number",
    )
    add(
        "--error-rate",
        type=_chance,
        default=0.05,
        metavar="P",
        help="with auto, the chance of any edge among independent columns (default: 0.05)",
    )
    add("--basis", default="multiscale", help="multiscale (default), rbf, linear, spline or rkhs")
    iterations = "limit on the solver's iterations (default: 10000)"
    add("--max-iter", type=_whole(1), default=10_000, metavar="N", help=iterations)
    add("--seed", type=_whole(0), default=0, help="seed of everything random (default: 0)")
    add("--threads", type=_whole(1), metavar="N", help="threads to use (default: all cores)")

    add = parser.add_argument_group("report").add_argument
    subsamples = "refits that measure each edge's stability; 0 for none (default: 20)"
    add("--subsamples", type=_whole(0), default=20, metavar="N", help=subsamples)
    group = "variables to draw in one colour in the network; may be repeated"
    add("--group", type=_group, action="append", default=[], metavar="GROUP=NAME,...", help=group)
    add("--no-report", action="store_true", help="skip the report and the refits that it needs")
    _add_reading(parser)


def _add_predict(parser: argparse.ArgumentParser) -> None:
    parser.usage = "mqgm predict MODEL TABLE [options]"
    _add_model_and_output(parser)
    add = parser.add_argument
    add("table", type=Path, metavar="TABLE", help="new rows; columns are matched by name")
    _add_names(add, "--columns", "the variables to predict (default: all)")
    _add_reading(parser)


def _add_sample(parser: argparse.ArgumentParser) -> None:
    parser.usage = "mqgm sample MODEL [TABLE] -n N [options]"
    _add_model_and_output(parser)
    add = parser.add_argument
    table = "draw the empty cells of each of its rows N times, given the other cells and the lags"
    add("table", type=Path, nargs="?", metavar="TABLE", help=table)
    add("-n", type=_whole(1), required=True, metavar="N", help="the number of rows to draw")
    given = "hold a variable or an exogenous column fixed; may be repeated"
    add("--given", type=_assignment, action="append", default=[], metavar="NAME=VALUE", help=given)
    burn_in = "Gibbs passes before the first draw (default: 100)"
    add("--burn-in", type=_whole(0), default=100, metavar="N", help=burn_in)
    add("--thin", type=_whole(1), default=5, metavar="N", help="passes between draws (default: 5)")
    add("--seed", type=_whole(0), default=0, help="seed of the draws (default: 0)")
    _add_reading(parser)


def _add_model_and_output(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("model", type=Path, metavar="MODEL", help="a model.npz, or the folder that holds it")
    add("--out", type=Path, metavar="FILE", help="the CSV file to write (default: standard output)")


def _add_reading(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading the table (all are detected by default)").add_argument
    add("--encoding", metavar="CODEC", help="such as cp1251 or gbk")
    add("--delimiter", metavar="CHARACTER", help="one character, or tab or space")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark: . or ,")
    add("--date-order", choices=["dmy", "mdy"], help="for dates like 01/02/2024")
    add("--header-row", type=_whole(0), metavar="N", help="the row of names; 0 if there is none")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add("--transpose", action="store_true", help="the variables are in rows (never detected)")
    missing = "another spelling of a missing value; may be repeated"
    add("--missing", action="append", default=[], metavar="TEXT", help=missing)


def _add_names(add: Callable[..., Any], option: str, meaning: str) -> None:
    add(option, nargs="+", action="extend", default=[], metavar="NAME", help=meaning)


def _whole(least: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not (text.isdecimal() and least <= int(text) < 2**32):
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from {least} up")
        return int(text)

    return parse


def _penalty(text: str) -> str | float:
    if text in ("auto", "cv"):
        return text
    try:
        if 0 <= float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not auto, cv or a number from 0 up")


def _chance(text: str) -> float:
    try:
        if 0 < float(text) < 1:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not between 0 and 1, like 0.05")


def _bounds(text: str) -> tuple[str, float, float]:
    name, _, interval = text.rpartition("=")
    try:
        low, high = interval.split(":")
        bounds = float(low or "-inf"), float(high or "inf")
        if bounds[0] < bounds[1]:
            return name or "*", *bounds
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not like 0:1, 0: or price=0:100, low first")


def _assignment(text: str) -> str:
    if "=" not in text:
        raise argparse.ArgumentTypeError(f"{text!r} is not like price=9.5")
    return text


def _group(text: str) -> str:
    if not all(text.partition("=")):
        raise argparse.ArgumentTypeError(f"{text!r} is not like 'mood=calm,worry' or 'mood=q*'")
    return text
