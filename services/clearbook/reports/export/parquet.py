"""A section of a report as Parquet. Its columns' types never depend on the rows."""

import io
from datetime import date, datetime
from decimal import Decimal
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import pyarrow as pa
import pyarrow.parquet as pq

from clearbook_schemas.scalars import MAX_DECIMALS

from ..model import Report, Section

# The widest decimal that Spark, DuckDB and the warehouses all read. It holds any price or rate.
_DIGITS = 38
_TYPES = {
    Decimal: pa.decimal128(_DIGITS, MAX_DECIMALS),
    datetime: pa.timestamp("us", tz="Europe/Berlin"),
    date: pa.date32(),
    bool: pa.bool_(),
    int: pa.int64(),
    str: pa.string(),
}


def written(report: Report, section: Section) -> bytes:
    """The report's heading goes into the file's metadata, as JSON."""
    heading = report.model_dump_json(exclude={each.name for each in report.sections()})
    schema = pa.schema(
        [(name, _type(field.annotation)) for name, field in section.row.model_fields.items()],
        metadata={"clearbook.report": heading, "clearbook.section": section.name},
    )
    columns = {name: [getattr(row, name) for row in section.rows] for name in section.columns}
    pq.write_table(pa.table(columns, schema=schema), content := io.BytesIO(), compression="zstd")
    return content.getvalue()


def _type(annotation: Any) -> Any:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin in (Annotated, Union, UnionType):
        return _type(next(each for each in arguments if each is not NoneType))
    if origin is Literal:
        return _TYPES[type(arguments[0])]
    if origin in (tuple, list):
        return pa.list_(_type(arguments[0]))
    return _TYPES[annotation]
