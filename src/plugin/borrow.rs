//! Lends Polars' buffers to the kernels, without copying.

use kernels::column::{Chunk, Column, Texts, Values};
use kernels::lists::{Bounds, ListChunk, Lists};
use kernels::mask::Bits;
use polars::prelude::*;
use polars_arrow::array::{
    Array, BinaryViewArray, BooleanArray, FixedSizeListArray, ListArray, PrimitiveArray, Utf8ViewArray,
};
use polars_arrow::bitmap::Bitmap;

/// The inputs, with the rare types that kernels do not read in place cast to Float64.
pub fn readable(inputs: &[Series]) -> PolarsResult<Vec<Series>> {
    inputs.iter().map(widen).collect()
}

fn widen(input: &Series) -> PolarsResult<Series> {
    use DataType::{Decimal, Float16, Float64, Int128, List, Null, UInt128};
    if let Decimal(_, scale) = input.dtype() {
        // Polars' own cast is not optimised in this build.
        let unit = 10f64.powi(*scale as i32);
        let floats: Float64Chunked =
            input.decimal()?.physical().apply_nonnull_values_generic(Float64, |digits| digits as f64 / unit);
        return Ok(floats.into_series());
    }
    let is_rare = |dtype: &DataType| matches!(dtype, Decimal(..) | Float16 | Int128 | UInt128 | Null);
    match input.dtype() {
        // An Array cast to a List would lose a Decimal's scale.
        DataType::Array(inner, width) if is_rare(inner) => input.cast(&DataType::Array(Box::new(Float64), *width)),
        List(inner) if is_rare(inner) => input.cast(&List(Box::new(Float64))),
        dtype if is_rare(dtype) => input.cast(&Float64),
        _ => Ok(input.clone()),
    }
}

fn bits(bitmap: &Bitmap) -> Bits<'_> {
    let (bytes, offset, _) = bitmap.as_slice();
    Bits { bytes, offset }
}

fn validity(array: &dyn Array) -> Option<Bits<'_>> {
    array.validity().filter(|bitmap| bitmap.unset_bits() > 0).map(bits)
}

fn chunk(array: &dyn Array) -> PolarsResult<Chunk<'_>> {
    let any = array.as_any();
    macro_rules! primitive {
        ($($variant:ident $native:ty),*) => {
            None$(.or_else(|| any.downcast_ref::<PrimitiveArray<$native>>().map(|array| Values::$variant(array.values()))))*
        };
    }
    macro_rules! texts {
        ($array:ty) => {
            any.downcast_ref::<$array>().map(|array| {
                let buffers = array.data_buffers().iter().map(|buffer| buffer.as_slice()).collect();
                Values::Text(Texts { views: bytemuck::cast_slice(array.views().as_slice()), buffers })
            })
        };
    }
    let values = primitive!(F64 f64, F32 f32, I64 i64, I32 i32, I16 i16, I8 i8, U64 u64, U32 u32, U16 u16, U8 u8)
        .or_else(|| any.downcast_ref::<BooleanArray>().map(|array| Values::Boolean(bits(array.values()))))
        .or_else(|| texts!(Utf8ViewArray))
        .or_else(|| texts!(BinaryViewArray))
        .ok_or_else(|| polars_err!(ComputeError: "cannot read values of type {:?}", array.dtype()))?;
    Ok(Chunk { values, validity: validity(array), len: array.len() })
}

pub fn column(input: &Series) -> PolarsResult<Column<'_>> {
    Ok(Column::new(input.chunks().iter().map(|array| chunk(array.as_ref())).collect::<PolarsResult<_>>()?))
}

pub fn columns(inputs: &[Series]) -> PolarsResult<Vec<Column<'_>>> {
    inputs.iter().map(column).collect()
}

/// A column that is no list can only be one of nulls, and reads as null rows.
pub fn lists(input: &Series) -> PolarsResult<Lists<'_>> {
    let chunks = input.chunks().iter().map(|array| {
        let any = array.as_any();
        let (values, bounds) = if let Some(list) = any.downcast_ref::<ListArray<i64>>() {
            (vec![chunk(list.values().as_ref())?], Bounds::Offsets(list.offsets().as_slice()))
        } else if let Some(list) = any.downcast_ref::<FixedSizeListArray>() {
            (vec![chunk(list.values().as_ref())?], Bounds::Width(list.size()))
        } else {
            (Vec::new(), Bounds::Width(0))
        };
        Ok(ListChunk { values: Column::new(values), bounds, validity: validity(array.as_ref()), len: array.len() })
    });
    Ok(Lists::new(chunks.collect::<PolarsResult<_>>()?))
}

/// Offsets that one of our own calls made, and that therefore are one chunk of Int64.
pub fn offsets(input: &Series) -> PolarsResult<&[i64]> {
    input.i64()?.cont_slice()
}
