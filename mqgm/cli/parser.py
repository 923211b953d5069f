"""The arguments of each command, and their help."""

import argparse
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

from mqgm import __version__
from mqgm.cli import examples, values

_FORMATS = "CSV, TSV, Excel, ods, Parquet, SPSS, Stata or SAS, compressed or not"


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        formatter = argparse.RawDescriptionHelpFormatter
        super().__init__(formatter_class=formatter, allow_abbrev=False, **settings)

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """--time takes several names, but a file may follow it, which nargs="+" would swallow."""
        words: list[str] = []
        for word in sys.argv[1:] if args is None else args:
            is_name = not word.startswith("-") and not os.path.exists(word)  # noqa: PTH110
            words += ["--time", word] if is_name and words[-2:-1] == ["--time"] else [word]
        return super().parse_known_args(words, namespace)

    def error(self, message: str) -> NoReturn:
        if message.endswith(("expected one argument", "expected at least one argument")):
            message += " (write --option=VALUE if the value starts with a dash)"
        raise ValueError(f"{message}; see `{self.prog} --help`")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="mqgm",
        description="Find which columns of a table depend on which, in centre, spread or tails.",
        epilog=examples.OVERVIEW,
    )
    parser.add_argument("--version", action="version", version=f"mqgm {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def command(name: str, summary: str, epilog: str) -> argparse.ArgumentParser:
        description = f"{summary[0].upper()}{summary[1:]}."
        return commands.add_parser(name, help=summary, description=description, epilog=epilog)

    _add_fit(command("fit", "fit a table, and write its graph, model and report", examples.FIT))
    _add_predict(
        command("predict", "give each cell's quantiles from the rest of its row", examples.PREDICT)
    )
    _add_sample(command("sample", "draw new rows from a model", examples.SAMPLE))
    _add_impute(command("impute", "fill in the empty cells of a table", examples.IMPUTE))
    _add_forecast(command("forecast", "forecast a table of time series", examples.FORECAST))
    reproduce = command("reproduce", "run the paper's studies with Snakemake", examples.REPRODUCE)
    reproduce.add_argument("arguments", nargs="*", metavar="ARGUMENT", help="passed to Snakemake")
    return parser


def _add_fit(parser: argparse.ArgumentParser) -> None:
    parser.usage = "mqgm fit TABLE --out DIR [options]"
    add = parser.add_argument
    add("table", type=Path, metavar="TABLE", help=_FORMATS)
    written = "folder for edges.csv, graph.graphml, model.npz and report.html"
    written += "; with --lags, also lagged_edges.csv and forecast.npz"
    add("--out", type=Path, required=True, metavar="DIR", help=written)

    _add_columns(parser, "columns", "add each variable's L last values")

    add = parser.add_argument_group("model").add_argument
    learn = "all (default), or graph: the same edges sooner, but no predictions or samples"
    add("--learn", choices=["all", "graph"], default="all", metavar="WHAT", help=learn)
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
        type=values.penalty,
        default="auto",
        metavar="RULE",
        help="auto (test each pair; the default), cv (by held-out loss) or a number",
    )
    add(
        "--error-rate",
        type=values.chance,
        default=0.05,
        metavar="P",
        help="with auto, the expected share of false edges (default: 0.05)",
    )
    add(
        "--basis",
        choices=["multiscale", "rbf", "linear", "spline", "rkhs"],
        default="multiscale",
        metavar="BASIS",
        help="multiscale (default), rbf, linear, spline or rkhs",
    )
    add(
        "--row-order",
        choices=["auto", "none"],
        default="auto",
        metavar="RULE",
        help="auto (allow for rows that resemble their neighbours; the default) or none",
    )
    iterations = "limit on the solver's iterations (default: 10000)"
    add("--max-iter", type=values.whole(1), default=10_000, metavar="N", help=iterations)
    _add_seed_and_threads(add)

    add = parser.add_argument_group("report").add_argument
    subsamples = "refits that measure each edge's stability; 0 for none (default: 20, but 0 with "
    subsamples += "--learn graph and over 1000 variables)"
    add("--subsamples", type=values.whole(0), metavar="N", help=subsamples)
    group = "variables to draw in one colour in the network; may be repeated"
    add(
        "--group",
        type=values.group,
        action="append",
        default=[],
        metavar="GROUP=NAME,...",
        help=group,
    )
    compare = "a column whose groups' networks are compared, in comparison.csv and the report"
    add("--compare", metavar="NAME", help=compare)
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
    add("-n", type=values.whole(1), required=True, metavar="N", help="the number of rows to draw")
    add("--missing-cells", action="store_true", help="also draw which cells are empty")
    _add_given(add, "hold a variable or an exogenous column fixed")
    add("--seed", type=values.whole(0), default=0, help="seed of the draws (default: 0)")

    add = parser.add_argument_group(
        "Gibbs sampling, for a model with no ordered joint model"
    ).add_argument
    burn_in = "passes before the first draw (default: 100)"
    add("--burn-in", type=values.whole(0), metavar="N", help=burn_in)
    add("--thin", type=values.whole(1), metavar="N", help="passes between draws (default: 5)")
    _add_reading(parser)


def _add_impute(parser: argparse.ArgumentParser) -> None:
    parser.usage = "mqgm impute MODEL TABLE [-n N] [options]"
    _add_model_and_output(parser)
    add = parser.add_argument
    add("table", type=Path, metavar="TABLE", help="all its rows and columns are written back")
    copies = "completed copies; several are stacked, and numbered by `imputation` (default: 1)"
    add("-n", type=values.whole(1), default=1, metavar="N", help=copies)
    add("--seed", type=values.whole(0), default=0, help="seed of the draws (default: 0)")
    _add_reading(parser)


def _add_forecast(parser: argparse.ArgumentParser) -> None:
    parser.usage = "mqgm forecast {TABLE | MODEL [TABLE]} [--steps N] [options]"
    add = parser.add_argument
    source = "a table to fit and forecast, or the folder or model.npz of `mqgm fit --lags`"
    add("model", type=Path, metavar="TABLE | MODEL", help=source)
    table = "after a MODEL, the rows to go on from (default: the last that it was fitted on)"
    add("table", type=Path, nargs="?", metavar="TABLE", help=table)
    steps = "how far ahead (default: the empty rows that end the table, or else 10)"
    add("--steps", type=values.whole(1), metavar="N", help=steps)
    out = "the CSV file to write, or a folder for forecast.csv (default: standard output)"
    add("--out", type=Path, metavar="FILE", help=out)
    chart = "the fan chart: .png, .svg or .pdf (default: a .png beside --out)"
    add("--chart", type=Path, metavar="FILE", help=chart)
    add(
        "--levels",
        type=values.chance,
        nargs="+",
        default=[0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95],
        metavar="LEVEL",
        help="the quantiles to write (default: 0.05 0.1 0.25 0.5 0.75 0.9 0.95)",
    )
    add("-n", type=values.whole(1), default=2000, metavar="N", help="paths to draw (default: 2000)")
    _add_given(add, "the future value of an exogenous column, or the one subject to forecast")
    _add_seed_and_threads(add)
    title = "columns, to fit a TABLE (with a MODEL, --columns chooses what to write)"
    _add_columns(parser, title, "how many past values each forecast rests on (default: 1)")
    _add_reading(parser)


def _add_columns(parser: argparse.ArgumentParser, title: str, lags: str) -> None:
    add = parser.add_argument_group(title).add_argument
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
    time = "the column that orders the rows, or several, as in --time year month day"
    add("--time", action="append", metavar="NAME", help=time)
    season = "periods in rows, like 12 or 24,168; none; or auto, to find them from dates (default)"
    add("--season", type=values.season, default="auto", metavar="PERIOD", help=season)
    add("--lags", type=values.whole(0), default=0, metavar="L", help=lags)
    add(
        "--bounds",
        type=values.bounds,
        action="append",
        default=[],
        metavar="[NAME=]LOW:HIGH",
        help="limits of one variable or of all; leave a side empty if it is open; may be repeated",
    )


def _add_seed_and_threads(add: Callable[..., Any]) -> None:
    add("--seed", type=values.whole(0), default=0, help="seed of everything random (default: 0)")
    add("--threads", type=values.whole(1), metavar="N", help="threads to use (default: all cores)")


def _add_given(add: Callable[..., Any], meaning: str) -> None:
    settings = {"type": values.assignment, "action": "append", "default": []}
    add("--given", metavar="NAME=VALUE", help=f"{meaning}; may be repeated", **settings)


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
    add(
        "--header-row",
        type=values.whole(0),
        metavar="N",
        help="the row of names; 0 if there is none",
    )
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add("--transpose", action="store_true", help="the variables are in rows (never detected)")
    missing = "another spelling of a missing value; may be repeated"
    add("--missing", action="append", default=[], metavar="TEXT", help=missing)


def _add_names(add: Callable[..., Any], option: str, meaning: str) -> None:
    add(option, nargs="+", action="extend", default=[], metavar="NAME", help=meaning)
