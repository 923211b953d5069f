"""The cells of the AUC table: their labels, and what the paper reports in them."""

import pandas as pd

CELL = ["simulator", "n"]

_LABELS = {
    "normal": "Normal",
    "student_t": "Student t",
    "ring_pairs": "Ring pairs",
    "hubs": "Hubs",
    "chain": "Chain",
    "variance_chain": "Variance only",
}

# Table 2 of Ali, Kolter and Tibshirani (2016), at d = 100. It calls ring pairs "autoregressive".
PAPER_AUC = pd.DataFrame(
    {
        "mqgm_paper": [0.953, 0.976, 0.988, 0.928, 0.947, 0.981, 0.726, 0.754, 0.955],
        "mb": [0.850, 0.959, 0.994, 0.844, 0.923, 0.988, 0.532, 0.563, 0.725],
        "glasso": [0.908, 0.964, 0.998, 0.691, 0.605, 0.965, 0.541, 0.620, 0.711],
        "spacejam": [0.889, 0.968, 0.997, 0.893, 0.965, 0.993, 0.624, 0.708, 0.854],
        "nonparanormal": [0.881, 0.962, 0.996, 0.862, 0.942, 0.998, 0.545, 0.590, 0.612],
        "tiger": [0.732, 0.921, 0.996, 0.420, 0.873, 0.989, 0.503, 0.518, 0.718],
        "laplace": [0.803, 0.931, 0.989, 0.800, 0.876, 0.991, 0.530, 0.554, 0.758],
    },
    index=pd.MultiIndex.from_product(
        [["normal", "student_t", "ring_pairs"], [50, 100, 300]], names=CELL
    ),
).rename_axis(columns="method")


def simulator_label(simulator: str) -> str:
    return _LABELS.get(simulator, simulator)
