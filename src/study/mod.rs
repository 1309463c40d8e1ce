//! The image case study, which plans correlators and then simulates them.

pub(crate) mod contrast;
mod picture;
mod ssim;

pub(crate) use picture::Picture;
