//! Prints a line for each occultation in a BUFR file.

use std::error::Error;
use std::{env, fs};

use rocodec::bufr::{Occultation, Scalar};

fn main() -> Result<(), Box<dyn Error>> {
    let path = env::args_os().nth(1).ok_or("give the path of a BUFR file")?;
    for occ in Occultation::decode_all(&fs::read(path)?)? {
        let [satellite, latitude, longitude] =
            [Scalar::SatelliteId, Scalar::Latitude, Scalar::Longitude].map(|name| occ.header[name]);
        let levels = occ.signal_count.len();
        println!("satellite {satellite} at {latitude:.2}, {longitude:.2}: {levels} bending levels");
    }
    Ok(())
}
