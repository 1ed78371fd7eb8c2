//! A Rust firmware with its own panic handler, on the C firmware's board.
#![no_std]
#![no_main]

use core::ffi::{CStr, c_char, c_int};
use core::fmt::{self, Write};
use core::mem::MaybeUninit;

use bifurcation::{
    Dynamics, Error, Estimate, Moves, Noise, Options, Polynomial, Problem, Run, Score, Status,
};

// From cortex-m/board.c.
unsafe extern "C" {
    fn board_print(text: *const c_char);
    safe fn board_print_number(value: f64, places: c_int);
    safe fn board_exit(status: c_int) -> !;
}

fn print(text: &CStr) {
    // SAFETY: the text ends in NUL.
    unsafe { board_print(text.as_ptr()) }
}

struct Console;

impl Write for Console {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        text.bytes().for_each(|byte| print(CStr::from_bytes_with_nul(&[byte, 0]).unwrap_or_default()));
        Ok(())
    }
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    print(c"panic\n");
    board_exit(1)
}

/// How likely a particle in the well U = x^2 / 2 is to be above 2 at time 1.
fn estimate(workspace: &mut [MaybeUninit<u8>]) -> Result<Estimate, Error> {
    let mut well = Polynomial::new(&[0.0, 0.0, 0.5])?;
    let problem = Problem::paths(&mut well, Dynamics::new(1.0, 4, Noise::Eps(1.0), &[0.0]), 2.0);
    let mut options = Options::default();
    (options.score, options.moves) = (Some(Score::End), Some(Moves::CC));
    (options.chains, options.samples) = (Some(8), Some(400));
    (options.level_capacity, options.repeat_capacity) = (24, 256);

    let mut run = Run::new(problem, &options, workspace)?;
    loop {
        match run.sample(1)? {
            Status::Running => {} // The rest of the main loop goes here.
            Status::LevelFull => _ = run.close_level()?,
            _ => return Ok(run.estimate()),
        }
    }
}

#[unsafe(no_mangle)]
extern "C" fn main() -> c_int {
    static mut WORKSPACE: [MaybeUninit<u8>; 32 * 1024] = [MaybeUninit::uninit(); _];
    let workspace = &raw mut WORKSPACE;
    // SAFETY: `main` runs once, and nothing else can name the workspace.
    match estimate(unsafe { &mut *workspace }) {
        Ok(found) => {
            print(c"ln p = ");
            board_print_number(found.ln_p, 4);
            print(c" +- ");
            board_print_number(found.rel_error, 4);
            print(if found.reliable { c" (reliable)\n" } else { c" (NOT reliable)\n" });
            (!found.reliable).into()
        }
        Err(error) => {
            let _ = writeln!(Console, "{error}");
            1
        }
    }
}
