//! Turns what kernels return into Series, without copying.

use kernels::floats::Floats;
use kernels::history::ABSENT;
use polars::prelude::*;
use polars_arrow::array::PrimitiveArray;
use polars_arrow::bitmap::Bitmap;

pub fn floats(name: PlSmallStr, chunks: Vec<Floats>) -> Series {
    let arrays = chunks.into_iter().map(|chunk| {
        let (values, validity) = chunk.into_parts();
        let validity = validity.map(|bytes| Bitmap::from_u8_vec(bytes, values.len()));
        PrimitiveArray::from_vec(values).with_validity(validity)
    });
    Float64Chunked::from_chunk_iter(name, arrays).into_series()
}

pub fn rows(name: PlSmallStr, chunks: Vec<Vec<u32>>) -> Series {
    UInt32Chunked::from_chunk_iter(name, chunks.into_iter().map(PrimitiveArray::from_vec)).into_series()
}

pub fn integers(name: PlSmallStr, chunks: Vec<Vec<i64>>) -> Series {
    Int64Chunked::from_chunk_iter(name, chunks.into_iter().map(PrimitiveArray::from_vec)).into_series()
}

/// Row numbers, null where absent.
pub fn positions(name: PlSmallStr, chunks: Vec<Vec<u32>>) -> Series {
    let arrays = chunks.into_iter().map(|chunk| {
        let any_absent = chunk.iter().fold(false, |any, &row| any | (row == ABSENT));
        let validity = any_absent.then(|| chunk.iter().map(|&row| row != ABSENT).collect());
        PrimitiveArray::from_vec(chunk).with_validity(validity)
    });
    UInt32Chunked::from_chunk_iter(name, arrays).into_series()
}

pub fn structure(name: PlSmallStr, fields: &[Series]) -> PolarsResult<Series> {
    Ok(StructChunked::from_series(name, fields[0].len(), fields.iter())?.into_series())
}

/// A struct with these `fields`, or the one column as it is if none are named.
pub fn named(name: PlSmallStr, fields: &[String], mut columns: Vec<Vec<Floats>>) -> PolarsResult<Series> {
    if fields.is_empty() {
        return Ok(floats(name, columns.swap_remove(0)));
    }
    structure(name, &fields.iter().zip(columns).map(|(field, chunks)| floats(field.into(), chunks)).collect::<Vec<_>>())
}

/// The type of what [`named`] returns.
pub fn named_type(name: PlSmallStr, fields: &[String]) -> Field {
    let floats = fields.iter().map(|field| Field::new(field.into(), DataType::Float64));
    Field::new(name, if fields.is_empty() { DataType::Float64 } else { DataType::Struct(floats.collect()) })
}
