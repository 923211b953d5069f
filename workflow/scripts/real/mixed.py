"""Score the MQGM's samples and the trees' on tables with categories and gaps."""

import logging
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.model_selection import StratifiedKFold, cross_val_score

from common.job import Job, run
from common.methods import build_method
from common.real_tables import read_source
from common.tables import write_table
from mqgm import MQGM
from mqgm._utils.types import Floats
from mqgm.datasets import trial_seed
from mqgm.estimator.new_rows import check_variables
from real.nearness import copy_share, membership_auc
from real.rivals import tree_donors
from real.splits import split_rows


def load_mixed(entry: Mapping[str, Any]) -> pd.DataFrame:
    table = read_source(entry)
    return table.astype(dict.fromkeys(table.select_dtypes(exclude="number"), "category"))


def as_numbers(rows: pd.DataFrame, table: pd.DataFrame, indicators: bool = False) -> Floats:
    """With a code for each of the ``table``'s categories, or else an indicator."""
    columns = []
    for name, dtype in table.dtypes.items():
        if not isinstance(dtype, pd.CategoricalDtype):
            columns.append(rows[name].to_numpy(float))
            continue
        codes = dtype.categories.get_indexer(rows[name].astype(object))
        marks = codes[:, None] == np.arange(len(dtype.categories))
        columns.append(marks if indicators else np.where(codes < 0, np.nan, codes))
    return np.column_stack(columns).astype(float)


def boosted_auc(real: pd.DataFrame, drawn: pd.DataFrame, seed: int) -> float:
    rows = np.vstack([as_numbers(real, real), as_numbers(drawn[: len(real)], real)])
    judge = HistGradientBoostingClassifier(
        categorical_features=(real.dtypes == "category").to_numpy(), random_state=seed
    )
    folds, is_real = (
        StratifiedKFold(3, shuffle=True, random_state=seed),
        np.arange(len(rows)) < len(real),
    )
    return float(cross_val_score(judge, rows, is_real, cv=folds, scoring="roc_auc").mean())


def rules_kept(model: MQGM, entry: Mapping[str, Any], rows: pd.DataFrame) -> Floats:
    """(rules, rows): whether each row keeps each of the fit's relations, and the entry's rules."""
    fitted = model._fitted_model()
    values = check_variables(fitted, rows, forgive=True)
    kept = [relation.holds(values) for relation in fitted.relations]
    kept += [rows.eval(rule, engine="python") for rule in entry.get("rules", [])]
    return np.array(kept, bool).reshape(-1, len(rows))


def table_scores(params: Any, name: str, entry: Mapping[str, Any]) -> list[dict[str, Any]]:
    table, rows = load_mixed(entry), []
    parts = split_rows(name, table, params.n_splits, params.max_rows, params.seed)
    for split, (train, held_out) in enumerate(parts):
        seed = trial_seed(params.seed, "real", name, split, "draws")
        model = build_method(params.method).set_params(levels=[0.5], random_state=seed, n_threads=1)
        drawn = {"mqgm": model.fit(train).sample(len(train), missing=True, random_state=seed)}
        unordered = (table.dtypes == "category").to_numpy()
        donors = tree_donors(as_numbers(train, table), len(train), seed, unordered)
        drawn["trees"] = pd.DataFrame(
            {column: train[column].array[donors[:, k]] for k, column in enumerate(train)}
        )
        real = rules_kept(model, entry, pd.concat([train, held_out])).all(axis=1)
        known, unknown = as_numbers(train, table, True), as_numbers(held_out, table, True)
        for method, samples in drawn.items():
            numbers = as_numbers(samples, table, True)
            scores = {
                "auc": boosted_auc(held_out, samples, seed),
                "n_rules": real.sum(),
                "broken": 1 - rules_kept(model, entry, samples)[real].all(axis=0).mean(),
                "excess_copies": copy_share(known, numbers) - copy_share(known, unknown),
                "membership_auc": membership_auc(known, unknown, numbers),
            }
            rows.append({"table": name, "split": split, "method": method} | scores)
            logging.info("%s", rows[-1])
    return rows


def main(job: Job) -> None:
    rows = [row for table in job.params.entries.items() for row in table_scores(job.params, *table)]
    write_table(job, pd.DataFrame(rows), job.output[0])


if __name__ == "__main__":
    run(main)
