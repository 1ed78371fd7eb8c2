//! The floating-point environment at the border.
//!
//! The kernel needs the default one: it relies on quiet infinities and NaNs, and its bits on rounding to
//! nearest. A host may have enabled traps or flush-to-zero. So each call switches on entry, switches back
//! around callbacks, and on return leaves controls and flags as it found them.

#[derive(Clone, Copy, Default)]
pub struct Environment {
    control: u64,
    flags: u64,
}

impl Environment {
    /// Runs `work` in the default environment, and tells it the host's.
    #[inline(never)]
    pub fn shield<T>(work: &mut dyn FnMut(Self) -> T) -> T {
        let host = Self::current();
        if host.control != DEFAULT_CONTROL {
            Self { control: DEFAULT_CONTROL, flags: 0 }.install();
        }
        let result = core::hint::black_box(work)(host);
        host.install();
        result
    }

    /// Runs the host's code under its own controls.
    #[inline]
    pub fn lend<T>(self, callback: impl FnOnce() -> T) -> T {
        if self.control != DEFAULT_CONTROL {
            self.install();
        }
        let result = callback();
        if self.control != DEFAULT_CONTROL {
            Self { control: DEFAULT_CONTROL, flags: 0 }.install();
        }
        result
    }
}

/// cbindgen:ignore
const DEFAULT_CONTROL: u64 =
    if cfg!(all(target_arch = "x86_64", target_feature = "sse2")) { 0x1f80 } else { 0 };

#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
impl Environment {
    fn current() -> Self {
        let mut register = 0u32;
        // SAFETY: stores MXCSR to a local.
        unsafe { core::arch::asm!("stmxcsr [{}]", in(reg) &raw mut register, options(nostack)) };
        Self { control: u64::from(register & !0x3f), flags: u64::from(register & 0x3f) }
    }

    fn install(self) {
        let register = (self.control | self.flags) as u32;
        // SAFETY: the value is the default or one that MXCSR held. The host's is in force only while no
        // arithmetic of ours runs: that is all behind the opaque call in `shield`, and outside `lend`.
        unsafe { core::arch::asm!("ldmxcsr [{}]", in(reg) &raw const register, options(nostack)) };
    }
}

#[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
impl Environment {
    fn current() -> Self {
        let (control, flags);
        // SAFETY: reads two registers that user code may read.
        unsafe {
            core::arch::asm!("mrs {}, fpcr", "mrs {}, fpsr", out(reg) control, out(reg) flags, options(nostack))
        };
        Self { control, flags }
    }

    fn install(self) {
        // SAFETY: as on x86-64.
        unsafe {
            core::arch::asm!("msr fpcr, {}", "msr fpsr, {}", in(reg) self.control, in(reg) self.flags, options(nostack))
        };
    }
}

/// Elsewhere the host must call in the default environment, if the target has any other.
#[cfg(not(any(
    all(target_arch = "x86_64", target_feature = "sse2"),
    all(target_arch = "aarch64", target_feature = "neon")
)))]
impl Environment {
    fn current() -> Self {
        Self::default()
    }

    fn install(self) {
        let _ = self.flags;
    }
}
