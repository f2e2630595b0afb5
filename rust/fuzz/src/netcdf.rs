//! Any bytes as netCDF. A panic in the parsing crates is caught, as it is in use, but nothing may
//! crash, hang or take much memory, and what is read must be whole.

use rocodec_netcdf::{
    Answer, Container, Data, Error, File, Kind, Limits, Marker, Request, Row, Table, Value, fetch,
};

const LIMITS: Limits =
    Limits { dimension: 100_000, variable: 200_000, file: 500_000, chunks: 1_000, objects: 100 };
/// How many wrong checksums are mended in one input.
const MENDS: usize = 3;

/// Nearly every change to a header breaks its checksum, so those are put right to get past them.
pub fn read(data: &[u8]) {
    let mut data = data.to_vec();
    for _ in 0..=MENDS {
        let Some((wrong, right)) = refusals(&data).iter().find_map(checksums) else { return };
        let Some(place) = data.windows(4).position(|window| window == wrong) else { return };
        data[place..place + 4].copy_from_slice(&right);
    }
}

/// The stored checksum and the true one, if a refusal is about those.
fn checksums(refusal: &Error) -> Option<([u8; 4], [u8; 4])> {
    let Error::Unreadable(cause) = refusal else { return None };
    let (_, numbers) = cause.split_once("checksum mismatch")?;
    let mut numbers = numbers.split("0x").skip(1).map(|number| {
        let digits = number.split(|digit: char| !digit.is_ascii_hexdigit()).next()?;
        u32::from_str_radix(digits, 16).ok().map(u32::to_le_bytes)
    });
    Some((numbers.next()??, numbers.next()??))
}

fn refusals(data: &[u8]) -> Vec<Error> {
    let mut file = match File::from_bytes(data.to_vec(), LIMITS) {
        Ok(file) => file,
        Err(refusal) => return vec![refusal],
    };
    let (mut paths, mut refusals) = (vec![String::new()], Vec::new());
    for index in 0..LIMITS.objects {
        let Some(path) = paths.get(index).cloned() else { break };
        match file.members(&path) {
            Ok(names) => paths.extend(
                names.iter().map(|name| format!("{path}/{name}").trim_start_matches('/').into()),
            ),
            Err(refusal) => refusals.push(refusal),
        }
        refusals.extend(file.attribute(&path, "comment").err());
        refusals.extend(variable(&mut file, &path).err());
    }
    refusals
}

fn variable(file: &mut File, path: &str) -> Answer<()> {
    let form = file.form(path)?;
    let whole = file.read(path, &form, None)?;
    let count = whole.shape.iter().fold(1_usize, |count, &length| count.saturating_mul(length));
    let first_record = form.shape.first().map(|&length| 0..length.min(1));
    let first = file.read(path, &form, first_record).map(|part| part.data);
    let kind = match &whole.data {
        Data::Numbers(_, values) => {
            assert_eq!(values.len(), count);
            if let Ok(Data::Numbers(_, first)) = first {
                assert!(first.iter().zip(values).all(|(a, b)| a.to_bits() == b.to_bits()));
            }
            Kind::F64
        }
        Data::Characters { size, bytes } => {
            assert_eq!(bytes.len(), count * size);
            if let Ok(Data::Characters { bytes: first, .. }) = first {
                assert!(bytes.starts_with(&first));
            }
            Kind::String
        }
        Data::Strings(texts) => {
            assert_eq!(texts.len(), count);
            Kind::String
        }
    };
    let rank = whole.shape.len();
    let row = Row {
        paths: vec![path.into()],
        dimensions: Some((0..rank).collect()),
        kind,
        required: false,
        specified: false,
        has_unit: true,
        markers: vec![Marker { low: -999.0, high: None }],
    };
    let table = Table {
        rows: vec![row],
        dimensions: vec![String::new(); rank],
        lengths: vec![None; rank],
        records: None,
    };
    let change = &|_, _: &str| Ok((1000.0, 1.0));
    let request = Request { table: &table, markers: &[], records: None, change };
    if let Value::Numbers(values, shape) = &fetch(file, &request)?[0].0 {
        assert_eq!((values.len(), shape), (count, &whole.shape));
    }
    file.dimensions(path).map(|names| assert_eq!(names.len(), rank))
}
