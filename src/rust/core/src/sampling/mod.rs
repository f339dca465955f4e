//! Risk sets sampled from a cohort: drawing them, estimating a rate ratio from them, and the
//! precision of a design (Goldstein and Langholz, "Cohort sampling schemes for the
//! Mantel-Haenszel estimator").

mod baseline;
mod cohort;
mod draw;
mod efficiency;
mod estimate;
mod fit;
mod pairs;
mod sets;
mod variance;

pub use baseline::Baseline;
pub use cohort::{Cohort, FollowUp};
pub(crate) use draw::SplitMix;
pub use draw::{draw, Sample};
pub use efficiency::{Design, Precision, Stratum};
pub use estimate::Method;
pub use fit::{fit, Fit};
pub use sets::{FullSets, SampledSets, Sets};
pub use variance::Variances;
