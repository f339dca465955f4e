# Installs what is missing, after saying so: with apt where that is allowed, and otherwise from
# CRAN into $local_library. Sourced by common.sh.

have() {
  command -v "$1" >/dev/null
}

give_up() {
  echo "$@" >&2
  exit 1
}

# True if apt may install packages. Asks for a password only on a terminal, and only once.
apt_ready() {
  if [ -z "${apt_allowed:-}" ]; then
    apt_allowed=false
    sudo=
    have apt-get || return 1
    if [ "$(id -u)" -ne 0 ]; then
      have sudo || return 1
      sudo -n true 2>/dev/null || { [ -t 0 ] && sudo -v; } || return 1
      sudo=sudo
    fi
    # One unreachable source fails the update, yet the others may hold all we need.
    $sudo apt-get update -qq || true
    apt_allowed=true
  fi
  $apt_allowed
}

apt_version() {
  LC_ALL=C apt-cache policy "$1" | sed -n 's/^ *Candidate: \([0-9].*\)/\1/p'
}

apt_install() {
  echo "Installing with apt: $*"
  $sudo env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends --no-remove -o DPkg::Lock::Timeout=300 "$@" \
    >"$scratch/apt.log" 2>&1 || give_up "$(tail -n 20 "$scratch/apt.log")"
}

# need_program COMMAND APT_PACKAGE
need_program() {
  if have "$1"; then return; fi
  echo "Missing: $1"
  apt_ready || give_up "Install $1 (the package $2 on Debian and Ubuntu), then try again."
  apt_install "$2"
}

need_r() {
  advice="Install R 4.2 or later from https://cran.r-project.org with make and a C compiler"
  if ! { have Rscript && have make && have cc; }; then
    echo "Missing: R, or the compilers that build its packages"
    apt_ready || give_up "$advice (the package r-base-dev on Debian and Ubuntu), then try again."
    apt_install r-base-dev r-recommended
  fi
  Rscript -e 'quit(status = as.integer(getRversion() < "4.2"))' ||
    give_up "$(R --version | head -n 1) is too old. $advice, then try again."
}

need_rust() {
  problem=$(rust_problem)
  if [ -z "$problem" ]; then return; fi
  echo "Missing: Rust $(minimum_rust) or later"
  # A toolchain from rustup would hide apt's, and is its owner's to update. So is an old rustc from
  # apt, which rustc-web would remove.
  if ! have rustup && apt_ready; then
    for suffix in "" -web; do
      if dpkg --compare-versions "$(apt_version "rustc$suffix")" ge "$(minimum_rust)" &&
        apt-get install --simulate --no-remove "cargo$suffix" "rustc$suffix" >/dev/null 2>&1; then
        apt_install "cargo$suffix" "rustc$suffix"
        break
      fi
    done
  fi
  require_rust
}

# Takes names of packages, and of DESCRIPTION fields such as Suggests.
need_r_packages() {
  missing=$(Rscript tools/missing-packages.R "$@")
  if [ -z "$missing" ]; then return; fi
  echo "Missing R packages: $missing"
  # apt's packages serve only apt's R.
  if [ "$(R RHOME)" = /usr/lib/R ] && apt_ready; then
    apt_r_packages $missing
    missing=$(Rscript tools/missing-packages.R "$@")
  fi
  if [ -n "$missing" ]; then
    cran_packages $missing
    missing=$(Rscript tools/missing-packages.R "$@")
  fi
  [ -z "$missing" ] || give_up "These R packages could not be installed: $missing"
}

apt_r_packages() {
  offered=
  for name in "$@"; do
    package=r-cran-$(echo "$name" | tr '[:upper:]' '[:lower:]')
    [ -z "$(apt_version "$package")" ] || offered="$offered $package"
  done
  [ -z "$offered" ] || apt_install $offered
}

cran_packages() {
  echo "Installing from CRAN into $local_library: $*"
  Rscript -e 'repos <- sub("@CRAN@", "https://cloud.r-project.org", getOption("repos"))' \
    -e 'install.packages(commandArgs(TRUE)[-1], commandArgs(TRUE)[1], repos, Ncpus = 2)' \
    "$local_library" "$@"
}
