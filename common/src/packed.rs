//! Numbers as bytes, in the protocol and in the store.

/// Doubles as little-endian bytes.
pub fn pack(numbers: &[f64], bytes: &mut Vec<u8>) {
    let start = bytes.len();
    bytes.resize(start + size_of_val(numbers), 0);
    for (place, number) in bytes[start..].as_chunks_mut().0.iter_mut().zip(numbers) {
        *place = number.to_le_bytes();
    }
}

/// The inverse of [`pack`].
pub fn unpack(bytes: &[u8]) -> Vec<f64> {
    bytes.as_chunks().0.iter().copied().map(f64::from_le_bytes).collect()
}
