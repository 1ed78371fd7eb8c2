//! What surrounds every checkpoint: a magic number, the version and the length before it, and a CRC after.

use crate::base::codec::{Cursor, Persist, crc32};
use crate::base::error::{Result, ensure};

const MAGIC: u64 = u64::from_le_bytes(*b"BMCCKPT\n");
const VERSION: u64 = 2;
const HEADER_BYTES: usize = 24;
const CHECKSUM_BYTES: usize = 8;
/// The bytes of an envelope with nothing in it.
const EMPTY_BYTES: usize = HEADER_BYTES + CHECKSUM_BYTES;

/// The length of a checkpoint with this content.
pub fn measure(content: impl FnOnce(&mut Cursor)) -> usize {
    Cursor::measure(content).saturating_add(EMPTY_BYTES)
}

/// Where the last so many `bytes` of the content begin, in a checkpoint of this `length`.
pub fn start_of_last(length: u64, bytes: usize) -> usize {
    (length as usize).saturating_sub(bytes + CHECKSUM_BYTES)
}

/// Writes a checkpoint, which was measured at `length` bytes, to the start of `buffer`.
pub fn write(buffer: &mut [u8], length: usize, content: impl FnOnce(&mut Cursor)) -> Result<()> {
    let given = buffer.len();
    ensure!(given >= length, Memory, "buffer has {} bytes: the checkpoint needs {}", given, length);
    let (checked, checksum) = buffer[..length].split_at_mut(length - CHECKSUM_BYTES);
    let cursor = &mut Cursor::writer(checked);
    [MAGIC, VERSION, length as u64].persist(cursor);
    content(cursor);
    checksum.copy_from_slice(&u64::from(crc32(0, checked)).to_le_bytes());
    Ok(())
}

/// Checks an envelope. Returns the length that it declares, and a reader of its content.
pub fn open(bytes: &[u8]) -> Result<(u64, Cursor<'_>)> {
    let given = bytes.len();
    ensure!(given >= EMPTY_BYTES, Corrupt, "the checkpoint is truncated: it has only {} bytes", given);
    let mut cursor = Cursor::reader(bytes);
    let [magic, version, length] = cursor.read::<[u64; 3]>();
    ensure!(
        magic == MAGIC && version > 0,
        Corrupt,
        "this is not a checkpoint: it does not begin with BMCCKPT and a version"
    );
    ensure!(
        version <= VERSION,
        Version,
        "the checkpoint has format version {}: this release reads up to {}",
        version,
        VERSION
    );
    ensure!(
        given as u64 >= length,
        Corrupt,
        "the checkpoint is truncated: it has {} of its {} bytes",
        given,
        length
    );
    let (checked, checksum) =
        bytes[..(length as usize).max(EMPTY_BYTES)].split_last_chunk().unwrap_or((&[], &[0; 8]));
    ensure!(
        u64::from(crc32(0, checked)) == u64::from_le_bytes(*checksum),
        Corrupt,
        "the checkpoint is corrupt: its checksum is wrong"
    );
    Ok((length, cursor))
}
