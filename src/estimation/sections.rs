//! The content of a checkpoint: sections, each of a tag, a version, a count of words, and those words.
//!
//! One routine names a value's sections to an [`Archive`], and so serves to measure, write, check and read them.
//!
//! To change what a section holds, give it a version above that of every section so far, and mark each new field
//! `= since` that version. A record may then lie in several sections, all of which take the new version.

use super::envelope;
use crate::base::codec::{Cursor, Mode, Persist, Word, Words, values};
use crate::base::error::{Result, ensure};

pub const MISFIT: &str = "the checkpoint is corrupt: its parts do not fit together";
const HEADER_WORDS: usize = 3;
/// The last version of the envelope whose content had no sections.
const LAST_FLAT_VERSION: u64 = 2;

#[derive(Clone, Copy)]
pub struct Section {
    tag: &'static Word,
    version: u64,
    is_optional: bool,
    is_of_room: bool,
}

impl Section {
    pub const fn new(tag: &'static Word, version: u64) -> Self {
        Self { tag, version, is_optional: false, is_of_room: false }
    }

    /// One whose length depends on the run's room. An archive neither checks nor reads it if the checkpoint has other room.
    pub const fn of_room(self) -> Self {
        Self { is_of_room: true, ..self }
    }

    /// One that earlier releases did not write. Where it is missing it reads as zeros.
    pub const fn optional(self) -> Self {
        Self { is_optional: true, ..self }
    }
}

/// Makes version 1 of the section with a tag from content that has no sections, and hands it to a reader.
pub type Migration = fn(&[Word], &Word, &mut dyn FnMut(&mut Words));

/// One whose envelope is sound.
pub struct Checkpoint<'b> {
    content: &'b [Word],
    migration: Option<Migration>,
    /// Whether it is from a run with other slots or walkers.
    pub has_other_room: bool,
}

pub enum Archive<'a> {
    /// Counts words.
    Measure(usize),
    /// Has the room that is left.
    Write(&'a mut [Word]),
    Check(&'a Checkpoint<'a>, &'a mut Findings),
    Read(&'a Checkpoint<'a>),
}

#[derive(Default)]
pub struct Findings {
    sections: usize,
    is_newer: bool,
    /// Whether a section is missing, or has another length than the rest call for.
    is_misfit: bool,
}

impl<'b> Checkpoint<'b> {
    pub fn open(bytes: &'b [u8], migration: Migration) -> Result<Self> {
        let (version, content) = envelope::open(bytes)?;
        let migration = (version <= LAST_FLAT_VERSION).then_some(migration);
        let checkpoint = Self { content, migration, has_other_room: false };
        let covered: usize = checkpoint.sections().map(|(.., words)| HEADER_WORDS + words.len()).sum();
        ensure!(checkpoint.migration.is_some() || covered == content.len(), Corrupt, "{}", MISFIT);
        Ok(checkpoint)
    }

    /// The tag, the version and the words of each.
    fn sections(&self) -> impl Iterator<Item = (&'b Word, u64, &'b [Word])> {
        let mut rest = if self.migration.is_some() { &[] } else { self.content };
        core::iter::from_fn(move || {
            let ([tag, version, count], after) = rest.split_first_chunk()?;
            let words;
            (words, rest) = after.split_at_checked(u64::from_le_bytes(*count).try_into().ok()?)?;
            Some((tag, u64::from_le_bytes(*version), words))
        })
    }

    /// Calls `read` with the version and the words of a section, if it is there.
    #[inline(never)]
    fn find(&self, section: Section, read: &mut dyn FnMut(u64, &mut Words)) {
        if let Some(migration) = self.migration {
            migration(self.content, section.tag, &mut |words| read(1, words));
        } else if let Some((_, version, words)) = self.sections().find(|(tag, ..)| *tag == section.tag) {
            read(version, &mut values(words));
        }
    }

    /// A section that is missing reads as zeros.
    pub fn read<T>(&self, section: Section, mut read: impl FnMut(&mut Cursor) -> T) -> T {
        let mut found = None;
        let mut read = |version, words: &mut Words| read(&mut Cursor { mode: Mode::Read(words), version });
        self.find(section, &mut |version, words| found = Some(read(version, words)));
        found.unwrap_or_else(|| read(section.version, &mut core::iter::empty()))
    }

    /// Refuses any of the `named` sections that this release cannot read.
    pub fn check_versions(&self, named: impl FnOnce(&mut Archive)) -> Result<Findings> {
        let mut findings = Findings::default();
        named(&mut Archive::Check(self, &mut findings));
        ensure!(!findings.is_newer, Version, "the checkpoint has a section in the format of a later release");
        Ok(findings)
    }

    /// Refuses it unless it has just the `named` sections, with the lengths that they have there.
    pub fn check(&self, named: impl FnOnce(&mut Archive)) -> Result<()> {
        let Findings { sections, is_misfit, .. } = self.check_versions(named)?;
        ensure!(!is_misfit, Corrupt, "{}", MISFIT);
        ensure!(
            sections >= self.sections().count(),
            Version,
            "the checkpoint has a section that only a later release knows"
        );
        Ok(())
    }
}

impl Archive<'_> {
    /// The words of the `named` sections.
    pub fn measure(named: impl FnOnce(&mut Archive)) -> usize {
        let mut archive = Archive::Measure(0);
        named(&mut archive);
        if let Archive::Measure(words) = archive { words } else { 0 }
    }

    /// Lets a checkpoint have a section that this run has no use for.
    pub fn skip(&mut self, section: Section) {
        if let Self::Check(checkpoint, findings) = self {
            checkpoint.find(section, &mut |_, _| findings.sections += 1);
        }
    }

    pub fn value(&mut self, section: Section, value: &mut (impl Persist + ?Sized)) {
        self.section(section, &mut |cursor| value.persist(cursor));
    }

    #[inline(never)]
    pub fn section(&mut self, section: Section, persist: &mut dyn FnMut(&mut Cursor)) {
        let Section { tag, version, .. } = section;
        match self {
            Self::Measure(words) => {
                *words = words.saturating_add(HEADER_WORDS).saturating_add(Cursor::measure(version, persist))
            }
            Self::Write(room) => {
                let count = Cursor::measure(version, &mut *persist);
                let own = room.split_off_mut(..HEADER_WORDS + count).unwrap_or_default();
                let cursor = &mut Cursor { mode: Mode::Write(own.iter_mut()), version };
                [u64::from_le_bytes(*tag), version, count as u64].persist(cursor);
                persist(cursor);
            }
            Self::Check(checkpoint, findings) => {
                let mut fits = section.is_optional;
                checkpoint.find(section, &mut |theirs, words| {
                    (findings.sections, findings.is_newer) =
                        (findings.sections + 1, findings.is_newer || theirs > version);
                    fits = theirs > 0 && words.count() == Cursor::measure(theirs, &mut *persist);
                });
                findings.is_misfit |= !(fits || section.is_of_room && checkpoint.has_other_room);
            }
            Self::Read(checkpoint) if section.is_of_room && checkpoint.has_other_room => {}
            Self::Read(checkpoint) => checkpoint.read(section, persist),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::codec::record;
    use crate::base::error::ErrorKind;

    record! { pub struct Before { first: u64, last: u64, } }
    record! { pub struct After { first: u64, added: f64 = since 2, last: u64, } }

    const BEFORE: Section = Section::new(b"changing", 1);
    const AFTER: Section = Section::new(b"changing", 2);
    const OTHER: Section = Section::new(b"other   ", 1);

    fn saved(mut named: impl FnMut(&mut Archive)) -> [u8; 256] {
        let (mut bytes, length) = ([0; 256], envelope::length(Archive::measure(&mut named)));
        envelope::write(&mut bytes, length, |words| named(&mut Archive::Write(words))).unwrap();
        bytes
    }

    fn load(bytes: &[u8], mut named: impl FnMut(&mut Archive)) -> core::result::Result<(), ErrorKind> {
        let checkpoint = Checkpoint::open(bytes, |_, _, _| ()).unwrap();
        checkpoint.check(&mut named).map_err(|error| error.kind())?;
        named(&mut Archive::Read(&checkpoint));
        Ok(())
    }

    #[test]
    fn a_record_that_has_grown_reads_both_its_versions() {
        let mut read = After { first: 0, added: 9.0, last: 0 };
        let old = saved(|archive| archive.value(BEFORE, &mut Before { first: 1, last: 2 }));
        assert_eq!(load(&old, |archive| archive.value(AFTER, &mut read)), Ok(()));
        assert_eq!(read, After { first: 1, added: 0.0, last: 2 });
        let new = saved(|archive| archive.value(AFTER, &mut After { first: 3, added: 0.5, last: 4 }));
        assert_eq!(load(&new, |archive| archive.value(AFTER, &mut read)), Ok(()));
        assert_eq!(read, After { first: 3, added: 0.5, last: 4 });
        assert_eq!(
            load(&new, |archive| archive.value(BEFORE, &mut Before::default())),
            Err(ErrorKind::Version)
        );
    }

    #[test]
    fn sections_may_come_in_any_order_but_none_may_be_missing_unknown_or_of_another_length() {
        let both = saved(|archive| {
            [(BEFORE, 1u64), (OTHER, 2)].iter_mut().for_each(|(section, word)| archive.value(*section, word))
        });
        let mut read = [(OTHER, 0u64), (BEFORE, 0)];
        assert_eq!(
            load(&both, |archive| read.iter_mut().for_each(|(section, word)| archive.value(*section, word))),
            Ok(())
        );
        assert_eq!(read.map(|(_, word)| word), [2, 1]);
        assert_eq!(load(&both, |archive| archive.value(OTHER, &mut 0u64)), Err(ErrorKind::Version));
        let one = saved(|archive| archive.value(OTHER, &mut 0u64));
        assert_eq!(load(&one, |archive| archive.value(BEFORE, &mut 0u64)), Err(ErrorKind::Corrupt));
        assert_eq!(load(&one, |archive| archive.value(OTHER, &mut [0u64; 2])), Err(ErrorKind::Corrupt));
    }
}
