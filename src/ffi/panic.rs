//! What the C library does on a panic, which no input should reach.

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    #[cfg(target_arch = "wasm32")]
    core::arch::wasm32::unreachable();

    #[cfg(not(target_arch = "wasm32"))]
    {
        unsafe extern "C" {
            /// cbindgen:ignore
            #[cfg_attr(target_os = "none", link_name = "bmc_on_panic")]
            fn abort();
        }
        loop {
            // SAFETY: the C library's `abort`, or the host's `bmc_on_panic`, takes no arguments.
            unsafe { abort() }
        }
    }
}
