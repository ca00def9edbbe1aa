//! Limits on input, set well above real use. `docs/files.md` lists them.

/// Triangles or segments in a mesh, and also its vertices.
pub const ELEMENTS: usize = 50_000_000;
/// Points at which the parts of a mesh cut each other.
pub const CUTS: usize = 10_000_000;
/// The greatest conductivity of a scene over the least.
pub const CONTRAST: f64 = 1e9;
/// The triangles that FastCap's lists place, and how deep those lists may name each other.
pub const PANELS: usize = 10_000_000;
pub const LISTS: usize = 32;
/// Conductors in a whole capacitance matrix. Single rows may have as many entries together as that.
pub const CONDUCTORS: usize = 500;
/// Channels of a value.
pub const CHANNELS: usize = 1024;
/// Numbers in an array of values or voxels.
pub const ARRAY_NUMBERS: usize = 1 << 28;
/// Corners of one polygon.
pub const POLYGON_CORNERS: usize = 100_000;
/// Pixels, voxels or listed points in one solve.
pub const POINTS: usize = 1 << 27;
/// Points on a surface that is solved.
pub const SURFACE_POINTS: usize = 50_000_000;
/// Pixels in an image that is read.
pub const IMAGE_PIXELS: u64 = 1 << 28;
/// Nesting of a formula.
pub const FORMULA_DEPTH: usize = 200;
/// Operations in a formula.
pub const FORMULA_LENGTH: usize = 100_000;
/// Bytes in a file that is read.
pub const FILE_BYTES: u64 = 8 << 30;
/// Walks from one point.
pub const WALKS: u64 = 1 << 40;
/// Worker threads.
pub const THREADS: usize = 4096;
/// Nesting of XML elements, of glTF nodes, of 3MF components and of solids.
pub const NESTING: usize = 200;
/// Nodes of a glTF file or objects of a 3MF file, as often as each is placed.
pub const PLACEMENTS: usize = 1_000_000;
/// Bytes that the names of those take, with each part counting all the names above it.
pub const NAME_BYTES: usize = 1 << 28;
/// Bytes that the models of a 3MF file unpack to, and the XML nodes in each.
pub const UNPACKED_BYTES: u64 = 1 << 30;
pub const XML_NODES: u32 = 1 << 25;
/// Elements of an SVG file, as often as each is used, and the segments of its shapes.
pub const SVG_ELEMENTS: usize = 1_000_000;
pub const SVG_SEGMENTS: usize = 5_000_000;
/// The size of a number in an SVG file's shapes.
pub const SVG_NUMBER: f64 = 1e12;
/// The cuts that the conditions of a scene make in one element.
pub const WHERE_CUTS: usize = 50_000;
/// Parts and solids of a STEP file, as often as each is placed.
pub const CAD_PARTS: usize = 100_000;
/// Values of one sweep.
pub const SWEEP_VALUES: usize = 1000;
/// Times that one run is asked for.
pub const TIMES: usize = 10_000;
/// The jumps and the smooth pieces of a load that changes with time.
pub const SIGNAL_PIECES: usize = 200_000;
