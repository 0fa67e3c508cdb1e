//! Arrays of numbers as raw bytes, each after its length, in this machine's byte order.

use std::io::{self, Read, Write};

use bytemuck::Pod;

/// An array, after its length.
pub fn put<T: Pod>(out: &mut impl Write, items: &[T]) -> io::Result<()> {
    out.write_all(&(items.len() as u32).to_ne_bytes())?;
    out.write_all(bytemuck::cast_slice(items))
}

pub fn take<T: Pod>(input: &mut impl Read) -> io::Result<Vec<T>> {
    let mut length = [0; 4];
    input.read_exact(&mut length)?;
    let mut items = vec![T::zeroed(); u32::from_ne_bytes(length) as usize];
    input.read_exact(bytemuck::cast_slice_mut(&mut items))?;
    Ok(items)
}
