//! A run of any sampler as the host holds it: an opaque handle inside its workspace.

use core::cell::Cell;
use core::ffi::c_void;
use core::mem::MaybeUninit;

use super::float_environment::Environment;
use super::host_system::SystemSlot;
use super::memory::{holds_one, output, slot, span};
use crate::base::error::{Result, ensure, error};
use crate::base::workspace::Carver;

/// A type that the header declares and never defines. A pointer to one points to a [`Handle`] of its run.
pub trait Opaque: 'static {
    type Run: 'static;
    const KIND: Kind;
}

pub struct Kind {
    /// Different for each kind, so that a handle of one is refused by the functions of another.
    pub seal: [u8; 4],
    /// For messages: the name of the argument, and the function that makes one.
    pub name: &'static str,
    pub init: &'static str,
}

impl Kind {
    /// Mixed with the handle's own address, so that a workspace that was moved is not taken for a run.
    fn seal_at(&self, header: *const Header) -> usize {
        u32::from_be_bytes(self.seal) as usize ^ header.addr()
    }
}

/// The start of a handle of any kind.
struct Header {
    seal: usize,
    /// Set during a call, so that a callback cannot enter the run that called it.
    is_busy: bool,
    /// Shared with the run's system.
    host: &'static Cell<Environment>,
}

#[repr(C)]
struct Handle<R> {
    header: Header,
    run: R,
}

type Bytes = &'static mut [MaybeUninit<u8>];

struct Parts<R: 'static> {
    handle: &'static mut MaybeUninit<Handle<R>>,
    host: &'static Cell<Environment>,
    system: &'static mut SystemSlot,
    memory: Bytes,
}

/// `None` while measuring.
#[inline(never)]
fn carve<R>(carver: &mut Carver<'static>, run_bytes: usize) -> Option<Parts<R>> {
    let handle = carver.place(MaybeUninit::uninit());
    let host = carver.place(Cell::default()).map(|host| &*host);
    let (system, memory) = (carver.place(SystemSlot::new(host)), carver.take_bytes(run_bytes));
    Some(Parts { handle: handle?, host: host?, system: system?, memory: memory? })
}

/// The bytes of a workspace: `run_bytes` for the run to carve, and room for its handle and its system.
pub fn workspace_size<H: Opaque>(run_bytes: usize) -> Result<usize> {
    Carver::measure(|carver| _ = carve::<H::Run>(carver, run_bytes))
}

/// Puts the run that `make` gives in the host's workspace, and its handle in `out`. `make` is handed room for
/// a system, which it need not fill, and at least `run_bytes` of memory.
///
/// Not inlined, so that its large frame is not on the stack while the caller measures the run.
///
/// # Safety
/// The host vouches for `out` and `workspace`, and uses the workspace for nothing else while the run lives.
#[inline(never)]
pub unsafe fn init<H: Opaque>(
    out: *mut *mut H,
    workspace: *mut c_void,
    bytes: usize,
    run_bytes: usize,
    make: impl FnOnce(&'static mut SystemSlot, Bytes) -> Result<H::Run>,
) -> Result<()> {
    // SAFETY: passed on from the caller.
    let (out, parts) = unsafe { (slot(H::KIND.name, out)?, divide::<H>(workspace, bytes, run_bytes)?) };
    let Parts { handle, host, system, memory } = parts;
    let header = Header { seal: H::KIND.seal_at(handle.as_ptr().cast()), is_busy: false, host };
    out.write((&raw mut *handle.write(Handle { header, run: make(system, memory)? })).cast());
    Ok(())
}

/// # Safety
/// As for [`init`].
#[inline(never)]
unsafe fn divide<H: Opaque>(workspace: *mut c_void, bytes: usize, run_bytes: usize) -> Result<Parts<H::Run>> {
    span("workspace", workspace.cast::<u64>(), 1)?;
    // SAFETY: passed on from the caller.
    let workspace = unsafe { output("workspace", workspace.cast(), bytes, &[]) }?;
    let mut carver = Carver::new(workspace, workspace_size::<H>(run_bytes)?)?;
    carve(&mut carver, run_bytes).ok_or(error!(Memory, "workspace is too short"))
}

/// The sole use of a run, for the length of one call.
pub struct Guard<H: Opaque>(*mut Handle<H::Run>);

impl<H: Opaque> Guard<H> {
    /// # Safety
    /// `handle` is null, misaligned, or points to memory as large as a [`Header`].
    pub unsafe fn take(handle: *mut H, host: Environment) -> Result<Self> {
        // SAFETY: passed on from the caller.
        unsafe { claim(handle.cast(), &H::KIND, host) }?;
        Ok(Self(handle.cast()))
    }

    /// [`Self::take`] for a call that makes no callback, and has no need to know what is wrong.
    ///
    /// # Safety
    /// As for [`Self::take`].
    #[inline(always)]
    pub unsafe fn try_take(handle: *mut H) -> Option<Self> {
        let header = handle.cast::<Header>();
        // SAFETY: as in `claim`.
        unsafe {
            let is_free =
                holds_one(header) && (*header).seal == H::KIND.seal_at(header) && !(*header).is_busy;
            is_free.then(|| {
                (*header).is_busy = true;
                Self(handle.cast())
            })
        }
    }

    pub fn run(&mut self) -> &mut H::Run {
        // SAFETY: `take` made this guard the only way to the run.
        unsafe { &mut (*self.0).run }
    }
}

impl<H: Opaque> Drop for Guard<H> {
    fn drop(&mut self) {
        // SAFETY: as in `run`.
        unsafe { (*self.0).header.is_busy = false }
    }
}

/// # Safety
/// As for [`Guard::take`].
#[inline(never)]
unsafe fn claim(header: *mut Header, kind: &Kind, host: Environment) -> Result<()> {
    let &Kind { name, init, .. } = kind;
    ensure!(
        !header.is_null(),
        Memory,
        "{} is null: it must be one that {} started, and not a copy",
        name,
        init
    );
    span(name, header, 1)?;
    // SAFETY: the memory can be read; the seal shows that `init` made it for this kind, and `is_busy` that no
    // other reference to the run is alive. Until then only those two fields are touched.
    unsafe {
        ensure!(
            (*header).seal == kind.seal_at(header),
            Memory,
            "{} is not a handle from {}, or its workspace was moved or overwritten",
            name,
            init
        );
        ensure!(!(*header).is_busy, Order, "{} is in use: a callback must not call into its own run", name);
        (*header).is_busy = true;
        (*header).host.set(host);
    }
    Ok(())
}
