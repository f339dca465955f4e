//! The boundary with R: convert the arguments, run the core, convert the result.
//!
//! Exported functions take `//` comments, because `///` ones would become help pages.

use extendr_api::prelude::*;

mod convert;
mod diagnostics;
mod fit;
mod host;
mod inference;
mod poisbinom;
mod prediction;
mod residuals;
mod sampling;
mod spec;
mod tables;

// The cores this process may use, which respects affinity masks and container quotas.
#[extendr]
fn core_available_threads() -> i32 {
    std::thread::available_parallelism().map_or(1, |cores| cores.get() as i32)
}

extendr_module! {
    mod dsurv;
    fn core_available_threads;
    use diagnostics;
    use fit;
    use inference;
    use poisbinom;
    use prediction;
    use residuals;
    use sampling;
    use tables;
}
