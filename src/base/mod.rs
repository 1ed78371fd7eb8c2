//! What every layer needs: errors, SIMD dispatch, the workspace and the word encoding.

pub mod check;
pub mod codec;
mod decimal;
pub mod error;
pub mod message;
pub mod simd;
pub mod workspace;
