//! The committed header is what cbindgen makes of `src/ffi`. `make header` rewrites it.

use std::path::Path;
use std::{env, fs};

/// In the order in which a newcomer needs them.
const MODULES: &[&str] = &[
    "codes",
    "message",
    "goal",
    "route",
    "run/options",
    "run/start",
    "problem",
    "run/sampling",
    "run/results",
    "run/checkpoints",
    "passage/codes",
    "passage/start",
    "passage/umbrella",
    "passage/engine",
    "passage/results",
    "passage/scheme",
    "passage/score",
    "passage/checkpoints",
    "kernels",
];

#[test]
fn the_header_matches_the_source() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let config = cbindgen::Config::from_file(root.join("cbindgen.toml")).unwrap();
    let mut builder = cbindgen::Builder::new().with_config(config);
    for module in MODULES {
        builder = builder.with_src(root.join(format!("src/ffi/{module}.rs")));
    }
    let mut generated = Vec::new();
    builder.generate().unwrap().write(&mut generated);
    let generated = String::from_utf8(generated).unwrap();

    let path = root.join("include/bifurcation.h");
    if env::var_os("BMC_REWRITE").is_some() {
        fs::write(&path, &generated).unwrap();
    }
    assert!(generated == fs::read_to_string(path).unwrap(), "the header has drifted: run `make header`");
}

#[cfg(feature = "ffi")]
#[test]
fn the_header_has_the_crates_version() {
    use bifurcation::ffi::{BMC_VERSION_MAJOR, BMC_VERSION_MINOR, BMC_VERSION_PATCH};
    assert_eq!(
        format!("{BMC_VERSION_MAJOR}.{BMC_VERSION_MINOR}.{BMC_VERSION_PATCH}"),
        env!("CARGO_PKG_VERSION")
    );
}
