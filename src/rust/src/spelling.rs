//! Doubtful spellings in a column of text.

use crate::convert::r_integers;
use crate::host::reply;
use dsurv_core::text::spelling::doubts;
use dsurv_core::Error;
use extendr_api::prelude::*;
use std::ffi::{c_char, c_int, c_void};
use std::slice::from_raw_parts;

// extendr's own readers take any bytes for UTF-8.
extern "C" {
    fn STRING_PTR_RO(strings: *mut c_void) -> *const *mut c_void;
    fn R_CHAR(string: *mut c_void) -> *const c_char;
    fn LENGTH(string: *mut c_void) -> c_int;
}

// The first `row` of each doubtful spelling, and the row that it is `like`, or 0 if it is blank.
#[extendr]
fn core_doubtful_text(values: Robj) -> Robj {
    reply(|| {
        if !values.is_string() || values.is_empty() {
            return Err(Error::Internal("expected text".into()));
        }
        let missing = Rstr::na();
        // SAFETY: R protects `values`, a character vector of this length, throughout the call.
        let (strings, missing) = unsafe {
            (from_raw_parts(STRING_PTR_RO(values.get().cast()), values.len()), missing.get().cast())
        };
        // SAFETY: each element is a string that holds LENGTH bytes.
        let bytes =
            |string| unsafe { from_raw_parts(R_CHAR(string).cast(), LENGTH(string) as usize) };
        let text = |row: usize| (strings[row] != missing).then(|| bytes(strings[row]));
        let found = doubts(strings.len(), text);
        let number = |row: usize| row as i32 + 1;
        Ok(list!(
            row = r_integers(found.iter().map(|doubt| number(doubt.row))),
            like = r_integers(found.iter().map(|doubt| doubt.like.map_or(0, number)))
        )
        .into())
    })
}

extendr_module! {
    mod spelling;
    fn core_doubtful_text;
}
