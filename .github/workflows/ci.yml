name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: ${{ github.event_name == 'pull_request' }}

jobs:
  checks:
    runs-on: ubuntu-latest
    # `.ci/run` installs Debian's packages as root. Ubuntu has Chromium only as a snap.
    container:
      image: node:20-bookworm
      options: --init
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
        with:
          # Some tests run the code of earlier releases, which they take from the history.
          fetch-depth: 0
          persist-credentials: false
      - name: Prepare
        run: |
          git config --global --add safe.directory '*'
          npm install --global npm@11
      - run: bash .ci/run
