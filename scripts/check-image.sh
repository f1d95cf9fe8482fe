#!/usr/bin/env bash
# Does what the Dockerfile does, without a container engine: builds from the files that .dockerignore lets through,
# then starts the result as the image's user, on a root that cannot be written to. It needs bubblewrap.
set -euo pipefail
cd "$(dirname "$0")/.."
# Its own, since Cargo would take what it built from the copy for this checkout's.
target=${CARGO_TARGET_DIR:-$PWD/target}/image
context=$target/context
scratch=$(mktemp -d)
trap 'kill ${server:-} 2>/dev/null || true; rm -rf "$scratch"' EXIT

# Docker's patterns start at the root, as git's do after a slash.
sed -n 's|^[^#]|/&|p' .dockerignore >"$scratch/ignored"
rm -rf "$context" && mkdir -p "$context"
comm -23 <(git ls-files | sort) <(git ls-files --cached --ignored --exclude-from "$scratch/ignored" | sort) |
  tar -cf - -T - | tar -xf - -C "$context"
read -ra build <<<"$(grep -o 'cargo build[^\]*' Dockerfile)"
(cd "$context" && CARGO_TARGET_DIR=$target "${build[@]}")

user=$(sed -n 's/^USER \([0-9]*\).*/\1/p' Dockerfile)
data=$(grep -o 'USEDBY_DATA_DIR=[^ ]*' Dockerfile)
data=${data#*=}
git init --quiet "$scratch/app"
echo 'module "a" { source = "acme/vpc/aws" }' >"$scratch/app/main.tf"
git -C "$scratch/app" add .
git -C "$scratch/app" -c user.name=check -c user.email=check@acme.example commit --quiet --message 'Use a module'
mkdir "$scratch/data"
# The addresses alone differ from the image's, which listens on every interface.
image=(bwrap --die-with-parent --unshare-user --uid "$user" --gid "$user" --clearenv --ro-bind /usr /usr
  --ro-bind /etc /etc --symlink usr/bin /bin --symlink usr/lib /lib --symlink usr/lib64 /lib64 --dev /dev
  --ro-bind "$target/release/usedby" /app/usedby --ro-bind "$scratch/app" /code --bind "$scratch/data" "$data"
  --remount-ro / --chdir / --setenv PATH /app:/usr/bin --setenv HOME "$data" --setenv USEDBY_DATA_DIR "$data"
  --setenv USEDBY_LISTEN 127.0.0.1:0 --setenv USEDBY_METRICS_LISTEN 127.0.0.1:0 usedby)

"${image[@]}" serve /code 2>"$scratch/log" &
server=$!
for _ in {1..100}; do
  address=$(sed -n 's/.*listening on //p' "$scratch/log")
  if [[ -n $address ]] && curl --silent --fail "$address/readyz" && "${image[@]}" export | grep acme/vpc/aws; then
    "${image[@]}" doctor
    exit
  fi >/dev/null
  sleep 0.2
done
cat "$scratch/log" >&2
exit 1
