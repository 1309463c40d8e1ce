//! Images of 8 bits a channel: grey or colour, with or without transparency.

use crate::input::{Error, ErrorKind, Result, files, limits};
use image::{
    DynamicImage, ExtendedColorType, ImageDecoder, ImageEncoder, ImageReader,
    codecs::png::PngEncoder,
};
use std::{io::Cursor, path::Path};

/// The side of SSIM's window, and so of the smallest picture.
pub(super) const WINDOW: usize = 11;

#[derive(Clone)]
pub(crate) struct Picture {
    pub width: usize,
    pub height: usize,
    /// 1 for grey and 3 for colour.
    pub(super) colours: usize,
    /// The colours, and one more for transparency.
    pub(super) channels: usize,
    pub(super) samples: Vec<u8>,
}

impl Picture {
    /// Reads PNG or JPEG, whatever the file's ending, and turns it upright.
    pub fn read(path: &Path) -> Result<Self> {
        let unreadable = |cause: &dyn std::fmt::Display| {
            Error::input(format!(
                "cannot read {} as PNG or JPEG: {cause}",
                path.display()
            ))
        };
        let reader = ImageReader::new(Cursor::new(files::read(path)?))
            .with_guessed_format()
            .map_err(|cause| unreadable(&cause))?;
        let mut decoder = reader.into_decoder().map_err(|cause| unreadable(&cause))?;
        let (width, height) = decoder.dimensions();
        limits::IMAGE_PIXELS
            .check((width as usize).saturating_mul(height as usize))
            .map_err(|error| error.help(format!("{} is {width} by {height}", path.display())))?;
        if (width.min(height) as usize) < WINDOW {
            return Err(Error::input(format!(
                "{} is {width} by {height} pixels, and SSIM needs at least {WINDOW} by {WINDOW}",
                path.display()
            )));
        }
        let orientation = decoder.orientation().map_err(|cause| unreadable(&cause))?;
        let mut image = DynamicImage::from_decoder(decoder).map_err(|cause| unreadable(&cause))?;
        image.apply_orientation(orientation);
        let width = image.width() as usize;
        let height = image.height() as usize;
        let kind = image.color();
        let samples = match (kind.has_color(), kind.has_alpha()) {
            (false, false) => image.into_luma8().into_raw(),
            (false, true) => image.into_luma_alpha8().into_raw(),
            (true, false) => image.into_rgb8().into_raw(),
            (true, true) => image.into_rgba8().into_raw(),
        };
        Ok(Self {
            width,
            height,
            colours: if kind.has_color() { 3 } else { 1 },
            channels: kind.channel_count().into(),
            samples,
        })
    }

    pub fn png(&self) -> Result<Vec<u8>> {
        let kind = [
            ExtendedColorType::L8,
            ExtendedColorType::La8,
            ExtendedColorType::Rgb8,
            ExtendedColorType::Rgba8,
        ][self.channels - 1];
        let mut bytes = Vec::new();
        let written = PngEncoder::new(&mut bytes).write_image(
            &self.samples,
            self.width as u32,
            self.height as u32,
            kind,
        );
        written.map(|()| bytes).map_err(|cause| {
            Error::new(
                ErrorKind::System,
                format!("cannot encode the image: {cause}"),
            )
        })
    }

    /// Whether a sample is a colour, not transparency.
    pub(super) fn is_colour(&self, sample: usize) -> bool {
        sample % self.channels < self.colours
    }
}
