"""How large a table may be. The estimator has a limit of its own, on memory."""

MAX_BYTES = 500_000_000  # after decompression
MAX_CELLS = 25_000_000
MAX_COLUMNS = 50_000
MAX_CATEGORIES = 500
MAX_LAGS = 100


def check_bytes(size: int) -> None:
    if size > MAX_BYTES:
        raise ValueError(
            f"it holds more than the limit of {MAX_BYTES // 10**6} MB; save fewer rows or columns"
        )


def check_shape(n_rows: int, n_columns: int) -> None:
    if n_columns > MAX_COLUMNS:
        raise ValueError(
            f"{n_columns:,} columns are more than the limit of {MAX_COLUMNS:,}; "
            "variables go in columns and observations in rows"
        )
    if n_rows * n_columns > MAX_CELLS:
        raise ValueError(
            f"{n_rows:,} rows by {n_columns:,} columns are more than the limit of "
            f"{MAX_CELLS:,} cells; save fewer rows or columns"
        )
