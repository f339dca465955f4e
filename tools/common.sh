# Settings shared by the scripts here, which source this file from the root of the checkout.

. src/rust/toolchain.sh

# Outside the checkout, because R CMD build copies the whole tree.
export DSURV_TARGET_DIR="${DSURV_TARGET_DIR:-${XDG_CACHE_HOME:-$HOME/.cache}/dsurv/target}"
export CARGO_TARGET_DIR="$DSURV_TARGET_DIR"

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
