//! The paper's case studies, which set simulation beside exact values: the error detector, and the images.

#[cfg(feature = "pictures")]
pub(crate) mod contrast;
mod detection;
#[cfg(feature = "pictures")]
mod picture;
#[cfg(feature = "pictures")]
mod ssim;

pub use detection::{ClosedLoop, Detection, detect};
#[cfg(feature = "pictures")]
pub(crate) use picture::Picture;
