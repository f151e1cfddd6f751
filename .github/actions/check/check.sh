#!/usr/bin/env bash
# Runs the check and records its exit status, so that the upload happens before the job fails.
set -euo pipefail

repository() { git -C "$GITHUB_WORKSPACE" "$@"; }

# The event's base goes stale when its branch moves on; the first parent of GitHub's test merge does not.
automatic_baseline() {
  local first second
  read -r first second _ < <(repository cat-file commit HEAD | sed -n '/^$/q; s/^parent //p' | tr '\n' ' ') || true
  if [ -n "$PULL_REQUEST_HEAD" ] && [ "$second" = "$PULL_REQUEST_HEAD" ]; then
    echo "$first"
  else
    echo "${PULL_REQUEST_BASE:-$MERGE_GROUP_BASE}"
  fi
}

case "$BASELINE_REV" in
  none) baseline= ;;
  auto)
    baseline=$(automatic_baseline)
    # If this fails, cargo-sysm says what to do.
    if [ -n "$baseline" ] && ! repository cat-file -e "$baseline" 2>/dev/null; then
      repository fetch --quiet --no-tags --depth=1 origin "$baseline" || true
    fi
    ;;
  *) baseline=$BASELINE_REV ;;
esac

in_checkout() { case "$1" in /*) echo "$1" ;; *) echo "$GITHUB_WORKSPACE/$1" ;; esac }

flags=("--manifest-path=$(in_checkout "$MANIFEST_PATH")")
[ -z "$POLICY" ] || flags+=("--policy=$(in_checkout "$POLICY")")
if [ -n "$baseline" ]; then
  flags+=("--baseline-rev=$baseline")
  [ -z "$ACCEPT" ] || flags+=("--accept=${ACCEPT//[[:space:]]/}")
  [ "$LABELLED_WIDENED" != true ] || flags+=(--accept=surface/widened)
  [ "$LABELLED_WEAKENED" != true ] || flags+=(--accept=policy/weakened)
fi
while read -r flag; do
  [ -z "$flag" ] || flags+=("$flag")
done <<<"$ARGUMENTS"

reports=$(mktemp -d "$RUNNER_TEMP/sysm-reports.XXXXXX")
cd "$reports"
status=0
# Not `cargo sysm`: an alias in the checkout would replace it.
"$PROGRAM" check "${flags[@]}" --format human --format github --format sarif=sysm.sarif --format json=sysm.json \
  --format markdown=sysm.md --format html=sysm.html || status=$?

echo "status=$status" >>"$GITHUB_OUTPUT"
echo "reports=$reports" >>"$GITHUB_OUTPUT"
[ ! -f sysm.sarif ] || echo "sarif=$reports/sysm.sarif" >>"$GITHUB_OUTPUT"
if [ -f sysm.md ]; then
  cat sysm.md
else
  printf '## cargo sysm could not check\n\nThe log of this step gives the cause.\n'
fi >>"$GITHUB_STEP_SUMMARY"
