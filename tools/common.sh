# Settings and steps shared by the scripts here, which source this file from the checkout's root.

. src/rust/toolchain.sh
. tools/prerequisites.sh

# Outside the checkout, because R CMD build copies the whole tree.
export DSURV_TARGET_DIR="${DSURV_TARGET_DIR:-${XDG_CACHE_HOME:-$HOME/.cache}/dsurv/target}"
export CARGO_TARGET_DIR="$DSURV_TARGET_DIR"

checkout=$PWD
local_library=$checkout/.library
mkdir -p "$local_library"
export R_LIBS="$local_library${R_LIBS:+:$R_LIBS}"

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
trap 'exit 130' INT TERM

need_r
need_rust
need_r_packages Imports

# R sets this while installing, and extendr is compiled again whenever it changes.
R_INCLUDE_DIR=$(Rscript -e 'cat(R.home("include"))')
export R_INCLUDE_DIR

install_dsurv() {
  echo "Building dsurv and installing it into $local_library. The first build takes a few minutes."
  R CMD INSTALL --library="$local_library" .
}

# Builds the source package in $scratch and sets $tarball to its path.
build_tarball() {
  (cd "$scratch" && R CMD build "$@" "$checkout")
  tarball=$(echo "$scratch"/dsurv_*.tar.gz)
}

# Gives R an empty repository in place of CRAN, so that no result depends on the network.
work_offline() {
  mkdir -p "$scratch/repository/src/contrib"
  : >"$scratch/repository/src/contrib/PACKAGES"
  echo "options(repos = c(CRAN = 'file://$scratch/repository'))" >"$scratch/profile.R"
  export R_PROFILE_USER="$scratch/profile.R"
  export _R_CHECK_CRAN_INCOMING_REMOTE_=false _R_CHECK_SYSTEM_CLOCK_=false
}

# Runs R CMD check on $tarball, and fails on a warning as well as an error.
check_tarball() (
  cd "$scratch"
  work_offline
  # The tools install only what DESCRIPTION names, so the tests must use nothing else.
  export _R_CHECK_PACKAGES_USED_IN_TESTS_USE_SUBDIRS_=true
  if ! R CMD check --no-manual "$@" "$tarball"; then
    tail -n 40 dsurv.Rcheck/00install.out
    exit 1
  fi
  grep -Eq '^Status: (OK|[0-9]+ NOTEs?)$' dsurv.Rcheck/00check.log
)

# Prints the totals of a file whose lines each hold counts of passed, failed and skipped tests.
# Fails unless something passed and nothing failed.
report_counts() {
  awk '{ passed += $1; failed += $2; skipped += $3 }
    END {
      printf "%d passed, %d failed%s\n", passed, failed, skipped ? ", " skipped " skipped" : ""
      exit (failed > 0 || passed == 0)
    }' "$1"
}
