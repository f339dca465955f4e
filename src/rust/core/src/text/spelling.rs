//! Finds text values that are blank, or that differ only in case or outer spaces.

use crate::runtime::memory;
use std::collections::HashSet;

/// The first row with a doubtful spelling.
#[derive(Debug, PartialEq)]
pub struct Doubt {
    pub row: usize,
    /// The earliest row that it resembles, or None if it is blank.
    pub like: Option<usize>,
}

/// `text` gives each row's bytes, in any encoding, or None if it is missing.
pub fn doubts<'a>(rows: usize, text: impl Fn(usize) -> Option<&'a [u8]>) -> Vec<Doubt> {
    if is_uniform(fresh(rows, &text).map(|(_, value)| value)) {
        return Vec::new();
    }
    // Each slot holds half of a hash above a row number from 1, so that 0 is empty.
    let mut slots: Vec<u64> = memory::zeros((2 * rows).next_power_of_two());
    let last = slots.len() - 1;
    let (mut key, mut other) = (Vec::new(), Vec::new());
    let (mut found, mut reported) = (Vec::new(), HashSet::new());
    let mut report = |row, value, like| {
        if reported.insert(value) {
            memory::reserve(&mut found, 1);
            found.push(Doubt { row, like });
        }
    };
    for (row, value) in fresh(rows, &text) {
        fold(value, &mut key);
        if key.is_empty() {
            report(row, value, None);
            continue;
        }
        let tag = hash(&key) >> 32;
        let mut at = tag as usize & last;
        while slots[at] != 0 {
            let first = slots[at] as u32 as usize - 1;
            if let Some(earlier) = (slots[at] >> 32 == tag).then(|| text(first)).flatten() {
                if earlier == value {
                    break;
                }
                fold(earlier, &mut other);
                if other == key {
                    report(row, value, Some(first));
                    break;
                }
            }
            at = (at + 1) & last;
        }
        if slots[at] == 0 {
            slots[at] = (tag << 32) | (row as u64 + 1);
        }
    }
    found
}

/// Skips most repeats without reading them, as equal values tend to share an address.
fn fresh<'a, 'b>(
    rows: usize,
    text: &'b impl Fn(usize) -> Option<&'a [u8]>,
) -> impl Iterator<Item = (usize, &'a [u8])> + 'b {
    let mut recent = [(0, 0); 251];
    (0..rows).filter_map(move |row| {
        let value = text(row)?;
        let place = (value.as_ptr() as usize, value.len());
        (std::mem::replace(&mut recent[place.0 % 251], place) != place).then_some((row, value))
    })
}

/// Whether the values are unpadded ASCII, with no letter in both cases at one place. Most
/// identifiers are, and then none can be doubtful.
fn is_uniform<'a>(mut values: impl Iterator<Item = &'a [u8]>) -> bool {
    let mut places = [0_u64; 256];
    let is_solid = |end: Option<&u8>| end.is_some_and(u8::is_ascii_graphic);
    let unpadded = values.all(|value| {
        for (place, &byte) in value.iter().enumerate() {
            places[usize::from(byte)] |= 1 << (place % 64);
        }
        is_solid(value.first()) && is_solid(value.last())
    });
    let of = |byte: u8| places[usize::from(byte)];
    unpadded
        && (128..=255).all(|byte| of(byte) == 0)
        && (b'a'..=b'z').all(|letter| of(letter) & of(letter.to_ascii_uppercase()) == 0)
}

/// Lower case without outer spaces. Bytes that are not UTF-8 are read as Latin-1.
fn fold(value: &[u8], key: &mut Vec<u8>) {
    key.clear();
    if value.is_ascii() {
        key.extend(value.trim_ascii().iter().map(u8::to_ascii_lowercase));
    } else {
        let latin = |_| value.iter().map(|&byte| char::from(byte)).collect();
        let text = std::str::from_utf8(value).map_or_else(latin, str::to_owned);
        key.extend(text.trim().to_lowercase().bytes());
    }
}

fn hash(key: &[u8]) -> u64 {
    let mix =
        |hash: u64, word: u64| (hash.rotate_left(29) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let word = |part: &[u8]| part.iter().fold(0, |word, &byte| (word << 8) | u64::from(byte));
    mix(key.chunks(8).map(word).fold(0, mix), 0)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn find(values: &[&[u8]]) -> Vec<(usize, Option<usize>)> {
        let found = doubts(values.len(), |row| Some(values[row]));
        found.iter().map(|doubt| (doubt.row, doubt.like)).collect()
    }

    #[test]
    fn each_spelling_is_reported_once() {
        let values: [&[u8]; 7] = [b"male", b"female", b"MALE ", b"", b"MALE ", b"ma le", b" "];
        assert_eq!(find(&values), [(2, Some(0)), (3, None), (6, None)]);
        assert_eq!(find(&[b"A1", b"A2", b"b1"]), []);
        assert_eq!(find(&[b"A1", b"a1"]), [(1, Some(0))]);
    }

    #[test]
    fn case_and_spaces_are_not_only_ascii() {
        let values: [&[u8]; 3] = ["\u{e4}".as_bytes(), "\u{c4}\u{a0}".as_bytes(), b"\xc4"];
        assert_eq!(find(&values), [(1, Some(0)), (2, Some(0))]);
    }
}
