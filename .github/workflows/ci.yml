# For GitHub Actions. It has not run there yet: only the two scripts that it calls have been tested.
name: CI

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
        with:
          # The tests build the first release from the history.
          fetch-depth: 0
      - uses: mamba-org/setup-micromamba@v2
        with:
          micromamba-binary-path: ${{ runner.temp }}/micromamba
          init-shell: none
      # .ci/run expects Debian and root, and its tests start containers and network namespaces.
      - name: Run .ci/run on Debian
        run: |
          docker run --privileged --init --volume "$PWD:/checkout" --workdir /checkout \
            --volume "$RUNNER_TEMP/micromamba:/usr/local/bin/micromamba" \
            --volume /var/lib/docker rust:1.95-bookworm bash -ec '
              apt-get update -qq
              apt-get install -y -qq docker.io docker-compose
              rustup component add clippy rustfmt
              git config --global --add safe.directory "*"
              dockerd >/var/log/dockerd.log 2>&1 &
              timeout 60 sh -c "until docker info >/dev/null 2>&1; do sleep 1; done"
              .ci/run'

  release:
    if: startsWith(github.ref, 'refs/tags/')
    needs: check
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - run: sudo apt-get update -qq && sudo apt-get install -y -qq qemu-user libc6-arm64-cross
      - run: rustup toolchain install 1.95 --profile minimal && rustup default 1.95
      - run: deploy/release.sh
      - uses: actions/upload-artifact@v4
        with:
          name: dist
          path: dist/
