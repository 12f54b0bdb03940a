//! Options that are decoded once a thread. Polars sends them again, twice over, with every morsel of a stream.

use std::cell::RefCell;
use std::collections::HashMap;
use std::fmt::Formatter;
use std::rc::Rc;
use std::thread::LocalKey;

use polars::prelude::*;
use serde::de::{Deserialize, DeserializeOwned, Deserializer, Error, Visitor};

/// A thread that has met more sets of options than this starts again.
const MOST: usize = 1024;

pub type Memory<T> = RefCell<HashMap<Vec<u8>, Rc<T>>>;

/// The one keyword argument of such a call.
#[derive(serde::Deserialize)]
pub struct Pickled {
    pickled: Bytes,
}

impl Pickled {
    pub fn decode<T: DeserializeOwned>(self, memory: &'static LocalKey<Memory<T>>) -> PolarsResult<Rc<T>> {
        let Bytes(bytes) = self.pickled;
        memory.with_borrow_mut(|known| {
            if let Some(options) = known.get(&bytes) {
                return Ok(Rc::clone(options));
            }
            if known.len() >= MOST {
                known.clear();
            }
            let options = Rc::new(pyo3_polars::derive::_parse_kwargs(&bytes)?);
            known.insert(bytes, Rc::clone(&options));
            Ok(options)
        })
    }
}

/// A plain `Vec<u8>` would be read one number at a time.
struct Bytes(Vec<u8>);

impl<'de> Deserialize<'de> for Bytes {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_byte_buf(Bytes(Vec::new()))
    }
}

impl Visitor<'_> for Bytes {
    type Value = Self;

    fn expecting(&self, formatter: &mut Formatter) -> std::fmt::Result {
        formatter.write_str("bytes")
    }

    fn visit_bytes<E: Error>(self, bytes: &[u8]) -> Result<Self, E> {
        Ok(Self(bytes.to_vec()))
    }
}
