name: cargo sysm
description: Checks a Rust sandbox against its policy, and reports what a pull request changes about it.

inputs:
  manifest-path:
    description: The workspace's Cargo.toml, from the repository's root.
    default: Cargo.toml
  policy:
    description: A policy to use instead of the workspace's.
    default: ""
  arguments:
    description: More flags for cargo-sysm, such as `--features=wasm` or `--deny-warnings`, one on each line.
    default: ""
  baseline-rev:
    description: The revision to compare with. `auto` is the base of a pull request or merge group, and `none` reports every finding.
    default: auto
  accept:
    description: Changes to accept, with commas between them. Each is `surface/widened`, `policy/weakened` or a fingerprint.
    default: ""
  upload:
    description: Whether to upload the SARIF to code scanning, which needs the `security-events` permission.
    default: "true"
  category:
    description: Tells this upload from others for the same commit.
    default: sysm
  program:
    description: A cargo-sysm that is installed already. Without it, the action builds its own revision.
    default: ""

outputs:
  status:
    description: The exit status of cargo-sysm.
    value: ${{ steps.check.outputs.status }}
  reports:
    description: The folder that holds sysm.sarif, sysm.json, sysm.md and sysm.html.
    value: ${{ steps.check.outputs.reports }}

runs:
  using: composite
  steps:
    - id: install
      name: Install cargo-sysm
      shell: bash
      run: bash "$GITHUB_ACTION_PATH/install.sh"
      env:
        PROGRAM: ${{ inputs.program }}

    - id: check
      name: Check
      shell: bash
      run: bash "$GITHUB_ACTION_PATH/check.sh"
      env:
        PROGRAM: ${{ steps.install.outputs.program }}
        MANIFEST_PATH: ${{ inputs.manifest-path }}
        POLICY: ${{ inputs.policy }}
        ARGUMENTS: ${{ inputs.arguments }}
        BASELINE_REV: ${{ inputs.baseline-rev }}
        ACCEPT: ${{ inputs.accept }}
        PULL_REQUEST_HEAD: ${{ github.event.pull_request.head.sha }}
        PULL_REQUEST_BASE: ${{ github.event.pull_request.base.sha }}
        MERGE_GROUP_BASE: ${{ github.event.merge_group.base_sha }}
        LABELLED_WIDENED: ${{ contains(github.event.pull_request.labels.*.name, 'accept surface/widened') }}
        LABELLED_WEAKENED: ${{ contains(github.event.pull_request.labels.*.name, 'accept policy/weakened') }}

    - id: upload
      name: Upload to code scanning
      if: ${{ inputs.upload == 'true' && steps.check.outputs.sarif != '' }}
      uses: github/codeql-action/upload-sarif@5595ccaf912efad79be6eef63a5619ff05969be3 # v4.37.6
      with:
        sarif_file: ${{ steps.check.outputs.sarif }}
        category: ${{ inputs.category }}

    # Code scanning blocks a pull request only for alerts on lines that it changes, and a change can break other lines.
    - id: gate
      name: Fail on findings
      shell: bash
      run: exit "$STATUS"
      env:
        STATUS: ${{ steps.check.outputs.status }}
