name: Sandbox

on:
  push:
    branches: [main]
  pull_request:
    # A label can accept a change, so adding or removing one runs the check again.
    types: [opened, synchronize, reopened, labeled, unlabeled]

permissions: {}

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  fixtures:
    name: Check the fixtures
    runs-on: ubuntu-latest
    permissions:
      contents: read
      security-events: write # to upload the SARIF
    steps:
      - uses: actions/checkout@3d3c42e5aac5ba805825da76410c181273ba90b1 # v7.0.1
        with:
          fetch-depth: 2
          persist-credentials: false

      - uses: $/.github/actions/check
        with:
          manifest-path: fixtures/memoir/Cargo.toml
          category: memoir

      # This one has a finding on purpose, so only a new one may fail the job.
      - uses: $/.github/actions/check
        with:
          manifest-path: fixtures/plugin-host/Cargo.toml
          baseline-rev: HEAD^
          category: plugin-host
