//! The values of an occultation, and the descriptor that carries each.
//!
//! A descriptor that occurs more than once in a part of the message fills its
//! entries here in order: the first 0 15 037 of a signal is the angle, the second its error.

use std::fmt;
use std::ops::{Index, IndexMut};

use crate::bufr::Descriptor;

macro_rules! fields {
    ($(#[$doc:meta])* $kind:ident { $($variant:ident $name:literal $digits:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum $kind { $(#[doc = concat!("`", $name, "`")] $variant,)* }

        impl $kind {
            /// How many there are.
            pub const COUNT: usize = [$($name),*].len();
            /// All of them, in the order of the message.
            pub const ALL: [Self; Self::COUNT] = [$(Self::$variant),*];

            /// The path to the value from an occultation.
            pub const fn name(self) -> &'static str {
                match self { $(Self::$variant => $name,)* }
            }

            pub(crate) const fn descriptor(self) -> Descriptor {
                Descriptor::from_digits(match self { $(Self::$variant => $digits,)* })
            }
        }
    };
}

fields! {
    /// A value that an occultation has once.
    Scalar {
        SatelliteSubId "satellite_sub_id" 1_016,
        SatelliteId "satellite_id" 1_007,
        InstrumentId "instrument_id" 2_019,
        Centre "centre" 1_033,
        ProductType "product_type" 2_172,
        SoftwareId "software_id" 25_060,
        TimeSignificance "time_significance" 8_021,
        Quality "quality" 33_039,
        Confidence "confidence" 33_007,
        LeoX "leo_position[0]" 27_031,
        LeoY "leo_position[1]" 28_031,
        LeoZ "leo_position[2]" 10_031,
        LeoVelocityX "leo_velocity[0]" 1_041,
        LeoVelocityY "leo_velocity[1]" 1_042,
        LeoVelocityZ "leo_velocity[2]" 1_043,
        GnssClass "gnss_class" 2_020,
        GnssPrn "gnss_prn" 1_050,
        GnssX "gnss_position[0]" 27_031,
        GnssY "gnss_position[1]" 28_031,
        GnssZ "gnss_position[2]" 10_031,
        GnssVelocityX "gnss_velocity[0]" 1_041,
        GnssVelocityY "gnss_velocity[1]" 1_042,
        GnssVelocityZ "gnss_velocity[2]" 1_043,
        TimeIncrement "time_increment" 4_016,
        Latitude "latitude" 5_001,
        Longitude "longitude" 6_001,
        CurvatureX "centre_of_curvature[0]" 27_031,
        CurvatureY "centre_of_curvature[1]" 28_031,
        CurvatureZ "centre_of_curvature[2]" 10_031,
        RadiusOfCurvature "radius_of_curvature" 10_035,
        Azimuth "azimuth" 5_021,
        Undulation "undulation" 10_036,
        SurfaceHeight "surface.geopotential_height" 7_009,
        SurfacePressure "surface.pressure" 10_004,
        SurfacePressureError "surface.pressure_error" 10_004,
        SurfaceConfidence "surface.confidence" 33_007,
    }
}

fields! {
    /// A value that an occultation has for each level or signal.
    Column {
        Latitude "bending.latitude" 5_001,
        Longitude "bending.longitude" 6_001,
        Azimuth "bending.azimuth" 5_021,
        BendingConfidence "bending.confidence" 33_007,
        Frequency "bending.frequency" 2_121,
        ImpactParameter "bending.impact_parameter" 7_040,
        Angle "bending.angle" 15_037,
        AngleError "bending.error" 15_037,
        Height "refractivity.height" 7_007,
        Refractivity "refractivity.value" 15_036,
        RefractivityError "refractivity.error" 15_036,
        RefractivityConfidence "refractivity.confidence" 33_007,
        GeopotentialHeight "meteo.geopotential_height" 7_009,
        Pressure "meteo.pressure" 10_004,
        Temperature "meteo.temperature" 12_001,
        Humidity "meteo.specific_humidity" 13_001,
        PressureError "meteo.pressure_error" 10_004,
        TemperatureError "meteo.temperature_error" 12_001,
        HumidityError "meteo.specific_humidity_error" 13_001,
        MeteoConfidence "meteo.confidence" 33_007,
    }
}

impl Scalar {
    /// Whether the value identifies something, and is no measurement.
    pub const fn is_code(self) -> bool {
        self as usize <= Self::Quality as usize || matches!(self, Self::GnssClass | Self::GnssPrn)
    }
}

impl Column {
    /// What the column has one value for.
    pub const fn axis(self) -> Axis {
        match self as usize {
            i if i < Self::Frequency as usize => Axis::Bending,
            i if i < Self::Height as usize => Axis::Signal,
            i if i < Self::GeopotentialHeight as usize => Axis::Refractivity,
            _ => Axis::Meteo,
        }
    }
}

/// What a replication counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Axis {
    /// The levels of step 1b.
    Bending,
    /// The signals of step 1b, level after level.
    Signal,
    /// The levels of step 2a.
    Refractivity,
    /// The levels of step 2b.
    Meteo,
}

impl Axis {
    /// All of them.
    pub const ALL: [Self; 4] = [Self::Bending, Self::Signal, Self::Refractivity, Self::Meteo];
}

impl fmt::Display for Axis {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(match self {
            Self::Bending => "bending levels",
            Self::Signal => "signals",
            Self::Refractivity => "refractivity levels",
            Self::Meteo => "meteo levels",
        })
    }
}

/// The length of each axis.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Shape([usize; 4]);

impl Index<Axis> for Shape {
    type Output = usize;
    fn index(&self, axis: Axis) -> &usize {
        &self.0[axis as usize]
    }
}

impl IndexMut<Axis> for Shape {
    fn index_mut(&mut self, axis: Axis) -> &mut usize {
        &mut self.0[axis as usize]
    }
}

/// The time and the [`Scalar`]s. Missing values are NaN, codes too.
#[derive(Clone, Debug)]
pub struct Header {
    /// UTC, in milliseconds from 1970 without leap seconds.
    pub time: Option<i64>,
    /// The values, in the order of [`Scalar::ALL`].
    pub values: [f64; Scalar::COUNT],
}

impl Default for Header {
    fn default() -> Self {
        Self { time: None, values: [f64::NAN; Scalar::COUNT] }
    }
}

impl Index<Scalar> for Header {
    type Output = f64;
    fn index(&self, scalar: Scalar) -> &f64 {
        &self.values[scalar as usize]
    }
}

impl IndexMut<Scalar> for Header {
    fn index_mut(&mut self, scalar: Scalar) -> &mut f64 {
        &mut self.values[scalar as usize]
    }
}

/// The profiles of an occultation. Missing values are NaN.
#[derive(Clone, Copy, Debug, Default)]
pub struct Levels<'a> {
    /// The number of signals at each bending level.
    pub signal_count: &'a [u8],
    /// The values, in the order of [`Column::ALL`]. Signal columns are flat and unpadded.
    pub columns: [&'a [f64]; Column::COUNT],
}
