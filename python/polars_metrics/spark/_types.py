"""Spark's column types in Polars, and back."""

from __future__ import annotations

import re

import polars as pl
from pyspark.sql import types

_ALIKE: list[tuple[types.DataType, pl.DataType]] = [
    (types.NullType(), pl.Null()),
    (types.BooleanType(), pl.Boolean()),
    (types.ByteType(), pl.Int8()),
    (types.ShortType(), pl.Int16()),
    (types.IntegerType(), pl.Int32()),
    (types.LongType(), pl.Int64()),
    (types.FloatType(), pl.Float32()),
    (types.DoubleType(), pl.Float64()),
    (types.StringType(), pl.String()),
    (types.BinaryType(), pl.Binary()),
    (types.DateType(), pl.Date()),
    (types.TimestampNTZType(), pl.Datetime("us")),
    (types.DayTimeIntervalType(), pl.Duration("us")),
]


def to_polars(dtype: types.DataType, zone: str) -> pl.DataType:
    """The dtype in which a Spark column arrives. Timestamps are in the session's time `zone`."""
    if isinstance(dtype, types.TimestampType):
        return _zoned(zone)
    if isinstance(dtype, types.DecimalType):
        return pl.Decimal(dtype.precision, dtype.scale)
    if isinstance(dtype, types.ArrayType):
        return pl.List(to_polars(dtype.elementType, zone))
    if isinstance(dtype, types.StructType):
        return pl.Struct({field.name: to_polars(field.dataType, zone) for field in dtype})
    if isinstance(dtype, (types.CharType, types.VarcharType)):
        return pl.String()
    # A map, a variant or a vector can have no role. As a struct it is refused for any, under its own name.
    unusable = pl.Struct({dtype.typeName(): pl.Null})
    return next((ours for theirs, ours in _ALIKE if type(theirs) is type(dtype)), unusable)


def _zoned(zone: str) -> pl.DataType:
    # Java's "GMT+8" is east of Greenwich, and the time zone database's "Etc/GMT+8" is west.
    offset = re.fullmatch(r"(?:GMT|UTC|UT)?([+-])(\d\d?)(?::?00)?", zone)
    name = f"Etc/GMT{'-' if offset[1] == '+' else '+'}{int(offset[2])}" if offset else "UTC" if zone == "Z" else zone
    try:
        return pl.Series([0], dtype=pl.Datetime("us", "UTC")).dt.convert_time_zone(name).dtype
    except pl.exceptions.PolarsError:
        raise ValueError(
            f"Timestamps are read in spark.sql.session.timeZone, which is {zone!r}. Set it to a whole number of hours "
            "or to the name of a region, such as 'Asia/Kolkata'."
        ) from None


def sendable(dtype: pl.DataType) -> pl.DataType:
    """Spark has no unsigned integers, which our row and model numbers are, and counts time in microseconds."""
    if isinstance(dtype, pl.Datetime):
        return pl.Datetime("us", dtype.time_zone)
    return pl.Int64() if dtype.is_unsigned_integer() else dtype


def to_spark(dtype: pl.DataType) -> types.DataType:
    if isinstance(dtype, pl.Datetime) and dtype.time_zone is not None:
        return types.TimestampType()
    if dtype == pl.Int128:
        return types.DecimalType(38, 0)
    if isinstance(dtype, pl.Decimal):
        return types.DecimalType(dtype.precision, dtype.scale)
    if isinstance(dtype, pl.List):
        return types.ArrayType(to_spark(pl.Series(dtype=dtype.inner).dtype))
    if isinstance(dtype, pl.Struct):
        return types.StructType([types.StructField(name, to_spark(one)) for name, one in pl.Schema(dtype).items()])
    return next(theirs for theirs, ours in _ALIKE if ours == sendable(dtype))
