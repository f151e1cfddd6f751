#!/usr/bin/env bash
# Builds cargo-sysm from the action's own checkout, unless the workflow names one.
set -euo pipefail

if [ -n "$PROGRAM" ]; then
  program=$(realpath "$(command -v "$PROGRAM")")
else
  program=$RUNNER_TEMP/cargo-sysm/bin/cargo-sysm
  # Outside the checkout, whose .cargo/config.toml and rust-toolchain.toml can name programs to run.
  cd "$RUNNER_TEMP"
  [ -x "$program" ] || cargo install --locked --path "$GITHUB_ACTION_PATH/../../../cargo-sysm" --root cargo-sysm
fi
echo "program=$program" >>"$GITHUB_OUTPUT"
