#!/usr/bin/env bash
# Runs a command with PostgreSQL, RabbitMQ and Redis at hand. Each is the one at its USEDBY_TEST_*_URL, or on
# its default port, or else a private one that is installed, started and stopped here.
# USEDBY_TEST_PRIVATE=1 passes over the default ports.
# USEDBY_TEST_SECURED=1 starts private ones, with RabbitMQ 4, which usedby reaches over TLS alone. The command then runs
# twice: through PgBouncer in transaction mode, and straight to PostgreSQL.
set -euo pipefail
# shellcheck source=scripts/packages.sh
source "$(dirname "$0")/packages.sh"

tools=$(cd "$(dirname "$0")/.." && pwd)/target/test-tools
folder=$(mktemp -d)
chmod 755 "$folder"
started=()
stop() {
  # In reverse, so that Erlang's port mapper outlives the broker.
  for ((i = ${#started[@]} - 1; i >= 0; i--)); do
    kill "${started[i]}" 2>/dev/null || true
    wait "${started[i]}" 2>/dev/null || true
  done
  rm -rf "$folder"
}
trap stop EXIT

listens() { (exec 3<>"/dev/tcp/127.0.0.1/$1") 2>/dev/null; }
on_default_port() { [[ -z ${USEDBY_TEST_PRIVATE:-} ]] && listens "$1"; }
free_port() { python3 -c 'import socket; s = socket.socket(); s.bind(("127.0.0.1", 0)); print(s.getsockname()[1])'; }

# Debian and Homebrew keep some of these programs off the PATH.
locate() {
  local place
  for place in /usr/lib/postgresql/*/bin /usr/lib/rabbitmq/bin {/opt/homebrew,/usr/local}/{opt/postgresql*/bin,sbin}; do
    [[ -x $place/$1 ]] && echo "$place/$1" && return
  done
  command -v "$1"
}

# require PROGRAM DEBIAN_NAMES HOMEBREW_NAMES
require() { locate "$1" || { install_packages "$2" "$3" >&2 && locate "$1"; }; }

# start NAME COMMAND...
start() {
  "${@:2}" >"$folder/$1.log" 2>&1 &
  started+=($!)
}

# await NAME CHECK...
await() {
  for _ in {1..480}; do
    "${@:2}" >/dev/null 2>&1 && return
    sleep 0.25
  done
  cat "$folder/$1.log" >&2
  echo "$1 did not start; run one yourself and name it in USEDBY_TEST_*_URL" >&2
  return 1
}

postgres_lets_us_in() { "$(require psql postgresql-client postgresql@16)" -w "$1" -c '' 2>/dev/null; }

# PostgreSQL and PgBouncer refuse to run as root.
as_user=(env)
if [[ $EUID = 0 ]]; then as_user=(setpriv --reuid=nobody --regid="$(id -g nobody)" --clear-groups env -C /); fi
give_away() { [[ $EUID != 0 ]] || chown -R nobody "$1"; }

secured=${USEDBY_TEST_SECURED:-}
certificate=$folder/tls/server.pem
key=$folder/tls/server.key

make_certificates() {
  local new=(openssl req -x509 -newkey rsa:2048 -nodes -days 2)
  mkdir "$folder/tls"
  export USEDBY_TEST_AUTHORITY=$folder/tls/authority.pem
  "${new[@]}" -subj /CN=authority -keyout "$folder/tls/authority.key" -out "$USEDBY_TEST_AUTHORITY" 2>/dev/null
  "${new[@]}" -subj /CN=server -keyout "$key" -out "$certificate" -CA "$USEDBY_TEST_AUTHORITY" \
    -CAkey "$folder/tls/authority.key" -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE 2>/dev/null
  give_away "$folder/tls"
}

start_postgres() {
  local programs port tls=(-c ssl=off)
  [[ -z $secured ]] || tls=(-c ssl=on -c "ssl_cert_file=$certificate" -c "ssl_key_file=$key")
  programs=$(dirname "$(require initdb postgresql postgresql@16)")
  port=$(free_port)
  mkdir "$folder/postgres"
  give_away "$folder/postgres"
  "${as_user[@]}" "$programs/initdb" --no-sync --auth=trust --username=postgres --locale=C "$folder/postgres" >/dev/null
  start PostgreSQL "${as_user[@]}" "$programs/postgres" -D "$folder/postgres" -h 127.0.0.1 -p "$port" -k '' -F -N 300 "${tls[@]}"
  export USEDBY_TEST_DATABASE_URL=postgres://postgres@127.0.0.1:$port/postgres
  await PostgreSQL postgres_lets_us_in "$USEDBY_TEST_DATABASE_URL"
}

start_pgbouncer() {
  local port behind=${USEDBY_TEST_DATABASE_URL##*:}
  port=$(free_port)
  echo '"postgres" ""' >"$folder/users"
  printf '%s\n' '[databases]' "* = host=127.0.0.1 port=${behind%/*}" '[pgbouncer]' 'listen_addr = 127.0.0.1' \
    "listen_port = $port" 'unix_socket_dir =' 'auth_type = trust' "auth_file = $folder/users" 'pool_mode = transaction' \
    'default_pool_size = 8' 'max_client_conn = 500' 'client_tls_sslmode = require' \
    "client_tls_cert_file = $certificate" "client_tls_key_file = $key" >"$folder/pgbouncer.ini"
  chmod a+r "$folder/users" "$folder/pgbouncer.ini"
  # A copy, since the user that runs it may not be let into this checkout.
  install "$(locate pgbouncer)" "$folder/pgbouncer"
  start PgBouncer "${as_user[@]}" "$folder/pgbouncer" "$folder/pgbouncer.ini"
  pooled_url=postgres://postgres@127.0.0.1:$port/postgres
  await PgBouncer listens "$port"
}

start_rabbitmq() {
  local server port mapper home=$folder/rabbitmq
  port=$(free_port)
  mapper=$(free_port)
  mkdir "$home"
  if [[ -n $secured ]]; then
    local tls_port
    tls_port=$(free_port)
    printf '%s\n' "listeners.ssl.1 = 127.0.0.1:$tls_port" "ssl_options.certfile = $certificate" \
      "ssl_options.keyfile = $key" 'ssl_options.verify = verify_none' 'ssl_options.fail_if_no_peer_cert = false' \
      >"$home/rabbitmq.conf"
    export USEDBY_TEST_SECURED_AMQP_URL=amqps://guest:guest@127.0.0.1:$tls_port/%2f
    local PATH=$tools/rabbitmq/bin:$PATH
    server=$tools/rabbitmq/lib/rabbitmq/sbin/rabbitmq-server
  fi
  [[ -x ${server:-} ]] || server=$(require rabbitmq-server rabbitmq-server rabbitmq)
  start epmd epmd -address 127.0.0.1 -port "$mapper"
  await epmd listens "$mapper"
  start RabbitMQ env HOME="$home" ERL_EPMD_PORT="$mapper" RABBITMQ_NODENAME=usedby-test@localhost \
    RABBITMQ_NODE_IP_ADDRESS=127.0.0.1 RABBITMQ_NODE_PORT="$port" RABBITMQ_DIST_PORT="$(free_port)" \
    RABBITMQ_SERVER_ADDITIONAL_ERL_ARGS='-kernel inet_dist_use_interface {127,0,0,1}' \
    RABBITMQ_CONF_ENV_FILE="$home/none" RABBITMQ_CONFIG_FILE="$home/rabbitmq" RABBITMQ_MNESIA_BASE="$home/data" \
    RABBITMQ_LOG_BASE="$home/log" RABBITMQ_ENABLED_PLUGINS_FILE="$home/plugins" "$server"
  export USEDBY_TEST_AMQP_URL=amqp://guest:guest@127.0.0.1:$port/%2f
  await RabbitMQ listens "$port"
  await RabbitMQ listens "${tls_port:-$port}"
}

start_redis() {
  local server port tls=()
  server=$(require redis-server redis-server redis)
  port=$(free_port)
  if [[ -n $secured ]]; then
    tls=(--tls-port "$(free_port)" --tls-cert-file "$certificate" --tls-key-file "$key" --tls-auth-clients no)
    export USEDBY_TEST_SECURED_REDIS_URL=rediss://127.0.0.1:${tls[1]}
  fi
  start Redis "$server" --bind 127.0.0.1 --port "$port" --save '' --dir "$folder" ${tls[@]+"${tls[@]}"}
  export USEDBY_TEST_REDIS_URL=redis://127.0.0.1:$port
  await Redis listens "$port"
}

if [[ -n $secured ]]; then
  make_certificates
  start_postgres
  start_pgbouncer
  start_rabbitmq
  start_redis
  for url in "$pooled_url" "$USEDBY_TEST_DATABASE_URL"; do
    USEDBY_TEST_SECURED_DATABASE_URL="$url?sslmode=verify-full" "$@"
  done
  exit
fi

if [[ -z ${USEDBY_TEST_DATABASE_URL:-} ]]; then
  { on_default_port 5432 && postgres_lets_us_in postgres://postgres@127.0.0.1/postgres; } || start_postgres
fi
[[ -n ${USEDBY_TEST_AMQP_URL:-} ]] || on_default_port 5672 || start_rabbitmq
[[ -n ${USEDBY_TEST_REDIS_URL:-} ]] || on_default_port 6379 || start_redis
"$@"
