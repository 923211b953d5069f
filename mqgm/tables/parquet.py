"""From a Parquet file to columns of cells."""

import io

from mqgm.tables import limits
from mqgm.tables.layout import Body


def split_parquet(content: bytes) -> Body:
    """The columns, a stored pandas index among them. Rows are numbered from 1."""
    import pyarrow as pa  # slow to import, and most tables are text
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(io.BytesIO(content))
        limits.check_shape(file.metadata.num_rows, file.metadata.num_columns)
        table = file.read()
        columns = []
        for column in table.columns:
            kind = column.type
            if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind):
                columns.append(column.cast(pa.float64(), safe=False).to_numpy().tolist())
            else:
                columns.append(["" if v is None else str(v) for v in column.to_pylist()])
    except (pa.ArrowException, OSError) as error:
        raise ValueError(f"it is not a readable Parquet file ({error}); save it again") from error
    return Body(list(table.column_names), columns, list(range(1, table.num_rows + 1)))
