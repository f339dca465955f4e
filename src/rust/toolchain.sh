# Finds the Rust toolchain, or says what to install. Sourced by configure, build.sh and tools/.
# Outside the package's root, set $toolchain_folder to this file's folder first.

# R started from a desktop lacks the path that rustup adds to a login shell.
rust_home=${CARGO_HOME:-${USERPROFILE:-${HOME:-}}/.cargo}
if command -v cygpath >/dev/null; then
  rust_home=$(cygpath -u "$rust_home")
fi
export PATH="$PATH:$rust_home/bin"
toolchain_folder=${toolchain_folder:-src/rust}

minimum_rust() {
  sed -n 's/^rust-version = "\(.*\)".*/\1/p' "$toolchain_folder/Cargo.toml"
}

# Prints what is wrong with the toolchain, or nothing.
rust_problem() {
  for tool in cargo rustc; do
    if ! command -v "$tool" >/dev/null; then
      echo "$tool is neither on the PATH nor in $rust_home/bin"
      return
    fi
    found=$("$tool" --version 2>/dev/null | sed -n 's/^[a-z]* \([0-9]*\.[0-9]*\).*/\1/p')
    if [ -z "$found" ]; then
      echo "'$tool --version' fails (with rustup, run 'rustup default stable')"
      return
    fi
    minimum=$(minimum_rust)
    if [ "${found%.*}" -le "${minimum%.*}" ] && [ "${found#*.}" -lt "${minimum#*.}" ]; then
      echo "$(command -v "$tool") is version $found"
      return
    fi
  done
}

# An old Rust on the PATH must not hide a good one from rustup.
if [ -n "$(rust_problem)" ] && [ -z "$(PATH="$rust_home/bin:$PATH" && rust_problem)" ]; then
  export PATH="$rust_home/bin:$PATH"
fi

require_rust() {
  problem=$(rust_problem)
  [ -n "$problem" ] || return 0
  cat >&2 <<MESSAGE

dsurv needs cargo and rustc $(minimum_rust) or later, but $problem.
Install or update Rust in one of these ways, then try again:

  any system        the installer at https://rustup.rs, or 'rustup update stable'
  Debian 12         sudo apt-get install cargo-web rustc-web
  Debian 13         sudo apt-get install cargo rustc
  Fedora            sudo dnf install cargo
  macOS (Homebrew)  brew install rust

MESSAGE
  exit 1
}

require_rust_target() {
  [ ! -d "$(rustc --print target-libdir --target "$1")" ] || return 0
  echo "dsurv needs Rust's $1 target. Run 'rustup target add $1', then try again." >&2
  exit 1
}
