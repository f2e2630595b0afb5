//! The header records that say how to read the epochs.

use std::fmt;

use memchr::memmem;

use super::limits::{CODES, RECORDS};
use super::lines::{Line, Lines, keep, shown};
use super::numbers::integer;
use super::{Error, ErrorKind, Loop, Record};

/// The three types of file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// ROEX type A.
    Atmospheric,
    /// ROEX type I.
    Ionospheric,
    /// RINEX observation data.
    Positioning,
}

impl Kind {
    /// The highest epoch flag, and the range in words. RINEX has flag 6 for cycle slips, which
    /// are kept as an event's records so that they cannot pass for observations.
    pub(crate) fn flags(self) -> (u8, &'static str) {
        match self {
            Self::Positioning => (6, "an epoch flag from 0 to 6"),
            _ => (5, "an epoch flag from 0 to 5"),
        }
    }
}

/// What a satellite is in an atmospheric file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Its signal crosses the atmosphere.
    Occulting,
    /// Its signal calibrates the receiver's clock.
    Reference,
}

/// A system's letter and two digits, such as `G15`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Satellite(pub [u8; 3]);

/// An observation code, such as `L1C`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Code(pub [u8; 3]);

impl Satellite {
    /// Reads a name such as `G07`, or `G 7`.
    #[inline(always)]
    pub fn parse(text: &[u8]) -> Option<Self> {
        match *text {
            [system, tens @ (b' ' | b'0'..=b'9'), units @ b'0'..=b'9']
                if system.is_ascii_alphabetic() =>
            {
                Some(Self([system.to_ascii_uppercase(), tens.max(b'0'), units]))
            }
            _ => None,
        }
    }
}

impl Code {
    /// Reads two or three letters and digits. RINEX has codes with no attribute, such as `X1`.
    pub fn parse(text: &[u8]) -> Option<Self> {
        let code = match *text {
            [kind, band] => [kind, band, b' '],
            [kind, band, attribute] => [kind, band, attribute],
            _ => return None,
        };
        text.iter()
            .all(u8::is_ascii_alphanumeric)
            .then(|| Self(code.map(|byte| byte.to_ascii_uppercase())))
    }
}

impl fmt::Display for Satellite {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&shown(&self.0))
    }
}

impl fmt::Display for Code {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&shown(&self.0))
    }
}

/// The observations on a satellite's line, in order.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CodeList {
    /// The section that it is for.
    pub section: Loop,
    /// The satellite that it is for, in an atmospheric file.
    pub role: Option<Role>,
    /// The letter of the satellite system.
    pub system: u8,
    /// The codes.
    pub codes: Vec<Code>,
}

const CODE_LABELS: [(&str, Loop, Option<Role>); 5] = [
    ("SYS/#/OCC CLO TYPES", Loop::Closed, Some(Role::Occulting)),
    ("SYS/#/REF CLO TYPES", Loop::Closed, Some(Role::Reference)),
    ("SYS/#/OCC OPE TYPES", Loop::Open, Some(Role::Occulting)),
    ("SYS/#/REF OPE TYPES", Loop::Open, Some(Role::Reference)),
    ("SYS/#/OBS TYPES", Loop::Only, None),
];

/// The header of a file.
#[derive(Clone, Debug, PartialEq)]
pub struct Header {
    /// The type of file.
    pub kind: Kind,
    /// The code lists.
    pub lists: Vec<CodeList>,
    /// All other records before `END OF HEADER`.
    pub records: Vec<Record>,
    /// The occulting and the reference satellite.
    pub(crate) satellites: [Option<Satellite>; 2],
}

impl Header {
    /// Reads the header, and nothing after it.
    pub fn read(data: &[u8]) -> Result<Self, Error> {
        Self::take(&mut Lines::new(data))
    }

    pub(crate) fn take(lines: &mut Lines) -> Result<Self, Error> {
        let mut found = Vec::new();
        let mut kind = None;
        while let Some(line) = lines.current().filter(|line| !line.is("END OF HEADER")) {
            if line.is("CRINEX VERS / TYPE") {
                return Err(line.error(0, ErrorKind::Hatanaka));
            } else if line.is("EX VERSION / TYPE") {
                kind = Some(Self::kind(line)?);
            } else if line.starts_epoch() {
                break;
            }
            found.push(line);
            RECORDS.check(found.len(), line, 0)?;
            lines.advance();
        }
        let kind = kind.ok_or_else(|| {
            let label = |line: &Line| 60..line.text.len().max(60);
            match found.first() {
                Some(line) if memmem::find(line.field(label(line)), b"VERSION").is_some() => {
                    line.expected(label(line), "the label ROEX or RINEX VERSION / TYPE alone")
                }
                _ => Error { kind: Box::new(ErrorKind::NoVersion), line: 1, column: 61 },
            }
        })?;
        if !lines.current().is_some_and(|line| line.is("END OF HEADER")) {
            return Err(lines.error(ErrorKind::Marker("END OF HEADER")));
        }
        lines.advance();
        let mut header =
            Self { kind, lists: Vec::new(), records: Vec::new(), satellites: [None; 2] };
        header.apply(&found)?;
        for line in found.into_iter().filter(|line| code_label(*line).is_none()) {
            header.records.push(Record { epoch: 0, line: line.number, text: keep(line)? });
        }
        Ok(header)
    }

    fn kind(line: Line) -> Result<Kind, Error> {
        let letter = line.byte(20).to_ascii_uppercase();
        if !line.is("RINEX VERSION / TYPE") {
            return match letter {
                b'A' => Ok(Kind::Atmospheric),
                b'I' => Ok(Kind::Ionospheric),
                _ => Err(line.expected(20..21, "the file type A or I")),
            };
        }
        let version = line.field(0..9).trim_ascii();
        match letter {
            b'O' if matches!(version, [b'3' | b'4'] | [b'3' | b'4', b'.', ..]) => {
                Ok(Kind::Positioning)
            }
            b'O' => Err(line.error(0, ErrorKind::RinexVersion(shown(version)))),
            b'N' | b'G' | b'H' | b'E' => Err(line.error(20, ErrorKind::RinexType("navigation"))),
            b'M' => Err(line.error(20, ErrorKind::RinexType("meteorological"))),
            b'C' => Err(line.error(20, ErrorKind::RinexType("clock"))),
            _ => Err(line.expected(20..21, "the file type O")),
        }
    }

    /// Takes in the satellites and codes that some records declare, in the header or after an
    /// event. Returns whether that changed anything: joined files repeat their headers.
    pub(crate) fn apply(&mut self, records: &[Line]) -> Result<bool, Error> {
        let mut changed = false;
        for line in records.iter().filter(|line| line.is("OCC / REF SAT #") || line.is("OCC SAT #"))
        {
            // The specification puts two blanks between them, and producers one.
            let second = 3 + line.field(3..6).iter().take_while(|byte| **byte == b' ').count();
            let named = [0, second].map(|at| Satellite::parse(line.field(at..at + 3)));
            let named = named.map(|satellite| satellite.filter(|s| s.0[1..] != *b"00"));
            changed |= std::mem::replace(&mut self.satellites, named) != named;
        }
        let mut lines =
            records.iter().filter_map(|&line| Some((line, code_label(line)?))).peekable();
        while let Some((first, label @ (section, role))) = lines.next() {
            if first.field(0..60).iter().all(|byte| matches!(byte, b' ' | b'0')) {
                continue;
            }
            let system = first.byte(0).to_ascii_uppercase();
            if !system.is_ascii_uppercase() {
                return Err(first.expected(0..1, "the letter of a satellite system"));
            }
            let declared = integer(first, 1..6, "the number of codes")?;
            let mut codes = Vec::new();
            add_codes(first, &mut codes)?;
            while let Some((more, _)) =
                lines.next_if(|(line, next_label)| *next_label == label && line.byte(0) == b' ')
            {
                add_codes(more, &mut codes)?;
            }
            if codes.len() != declared {
                return Err(first.error(3, ErrorKind::CodeCount { declared, found: codes.len() }));
            }
            let new = CodeList { section, role, system, codes };
            changed |= !self.lists.contains(&new);
            self.lists
                .retain(|list| (list.section, list.role, list.system) != (section, role, system));
            self.lists.push(new);
        }
        Ok(changed)
    }

    fn list(&self, section: Loop, role: Option<Role>, satellite: Satellite) -> Option<&[Code]> {
        let key = (section, role, satellite.0[0]);
        Some(&self.lists.iter().find(|list| (list.section, list.role, list.system) == key)?.codes)
    }

    /// The codes on the line of `satellite`, which is number `place` of `count` in its epoch.
    pub(crate) fn codes(
        &mut self,
        section: Loop,
        satellite: Satellite,
        place: usize,
        count: usize,
    ) -> Option<&[Code]> {
        if section == Loop::Only {
            return self.list(section, None, satellite);
        }
        let roles = [Role::Occulting, Role::Reference];
        let role =
            self.satellites.iter().position(|named| *named == Some(satellite)).or_else(|| {
                // Where the header leaves them blank, the system or else the order tells them apart.
                let fits = [0, 1].map(|i| {
                    self.satellites[i].is_none()
                        && self.list(section, Some(roles[i]), satellite).is_some()
                });
                match fits {
                    [true, true] => (count == 2 && place < 2).then_some(place),
                    _ => fits.iter().position(|&fits| fits),
                }
            })?;
        self.satellites[role] = Some(satellite);
        self.list(section, Some(roles[role]), satellite)
    }
}

fn code_label(line: Line) -> Option<(Loop, Option<Role>)> {
    CODE_LABELS.iter().find(|(label, ..)| line.is(label)).map(|&(_, section, role)| (section, role))
}

fn add_codes(line: Line, codes: &mut Vec<Code>) -> Result<(), Error> {
    let mut column = 6;
    for text in line.field(6..60).split(|byte| *byte == b' ') {
        if !text.is_empty() {
            let code = Code::parse(text)
                .ok_or_else(|| line.expected(column..column + text.len(), "an observation code"))?;
            if codes.contains(&code) {
                return Err(line.error(column, ErrorKind::Twice(code.to_string())));
            }
            codes.push(code);
            CODES.check(codes.len(), line, column)?;
        }
        column += text.len() + 1;
    }
    Ok(())
}
