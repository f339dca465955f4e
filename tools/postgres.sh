# A PostgreSQL server for the tests, on loopback, which lasts until the script that sourced this
# ends. Source it after common.sh.

postgres_programs() {
  for folder in "$(dirname "$(command -v initdb || echo .)")" /usr/lib/postgresql/*/bin; do
    if [ -x "$folder/initdb" ]; then
      echo "$folder"
      return
    fi
  done
}

need_postgres() {
  [ -z "$(postgres_programs)" ] || return 0
  echo "Missing: PostgreSQL"
  apt_ready || give_up "Install the PostgreSQL server (the package postgresql), then try again."
  apt_install postgresql
}

# The server refuses to run as root.
as_server() (
  cd "$postgres_home"
  program=$(postgres_programs)/$1
  shift
  if [ "$(id -u)" -eq 0 ]; then runuser -u nobody -- "$program" "$@"; else "$program" "$@"; fi
)

stop_postgres() {
  as_server pg_ctl stop --silent --pgdata=data --mode=immediate || true
  rm -rf "$postgres_home"
}

# Exports DSURV_POSTGRES_PORT, and PGPASSWORD for the user dsurv.
start_postgres() {
  postgres_home=$(mktemp -d)
  trap 'stop_postgres; rm -rf "$scratch"' EXIT
  PGPASSWORD=$(od -An -N16 -tx1 /dev/urandom | tr -d ' \n')
  echo "$PGPASSWORD" >"$postgres_home/password"
  [ "$(id -u)" -ne 0 ] || chown -R nobody "$postgres_home"
  as_server initdb --pgdata=data --username=dsurv --pwfile=password --auth=scram-sha-256 \
    --encoding=UTF8 --no-locale --no-sync >/dev/null
  for DSURV_POSTGRES_PORT in $(seq 25432 25441); do
    settings="-p $DSURV_POSTGRES_PORT -h 127.0.0.1 -k '' -F"
    if as_server pg_ctl start --silent --wait --pgdata=data --log=log --options="$settings"; then
      export DSURV_POSTGRES_PORT PGPASSWORD
      return
    fi
  done
  give_up "PostgreSQL did not start: $(tail -n 5 "$postgres_home/log")"
}
