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
    name: Every test and lint
    runs-on: ubuntu-latest
    # The cluster tests install schedulers, which takes root, Debian and a host name that resolves to 127.0.0.1.
    container:
      image: rust:1.95-bookworm
      # Without an init process, the daemons that the tests end would stay as zombies.
      options: --init
    timeout-minutes: 120
    env:
      RMAKE_BUILD_CACHE: /var/cache/rmake-build
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      - uses: mamba-org/setup-micromamba@v2
        with:
          init-shell: none
      - uses: actions/cache@v4
        with:
          path: /var/cache/rmake-build
          key: check-${{ hashFiles('Cargo.lock') }}
          restore-keys: check-
      - run: git config --global --add safe.directory '*'
      # Docker gives the name the container's own address. /etc/hosts is a mount, so it is written in place.
      - name: Resolve the host name to 127.0.0.1
        run: |
          others=$(grep -vwF "$(hostname)" /etc/hosts)
          printf '%s\n127.0.0.1 %s\n' "$others" "$(hostname)" > /etc/hosts
      - run: rustup component add clippy rustfmt
      - run: bash .ci/run

  portable:
    name: linux-${{ matrix.arch }}-gnu
    runs-on: ubuntu-latest
    timeout-minutes: 120
    strategy:
      fail-fast: false
      matrix:
        include:
          - { arch: x64, triple: x86_64-unknown-linux-gnu }
          - { arch: arm64, triple: aarch64-unknown-linux-gnu }
    env:
      RUSTUP_TOOLCHAIN: "1.95"
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 22
      - uses: mamba-org/setup-micromamba@v2
        with:
          init-shell: none
      - uses: actions/cache@v4
        with:
          path: ~/.cache/rmake-build/rocksdb
          key: rocksdb-portable-${{ matrix.arch }}-${{ hashFiles('Cargo.lock') }}
          restore-keys: rocksdb-portable-${{ matrix.arch }}-
      # The build installs these by itself only when it runs as root.
      - run: sudo apt-get update && sudo apt-get install -y libclang-dev qemu-user
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal --target ${{ matrix.triple }}
      - run: npm run dist:portable -- ${{ matrix.arch }}
      - uses: actions/upload-artifact@v4
        with:
          name: linux-${{ matrix.arch }}-gnu
          path: release/portable/*.tgz
          if-no-files-found: error

  pack:
    name: ${{ matrix.platform }}
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 120
    strategy:
      fail-fast: false
      matrix:
        include:
          - { platform: linux-x64-musl, runner: ubuntu-22.04, alpine: true }
          - { platform: linux-arm64-musl, runner: ubuntu-22.04-arm, alpine: true }
          - { platform: darwin-x64, runner: macos-15-intel }
          - { platform: darwin-arm64, runner: macos-15 }
          - { platform: win32-x64-msvc, runner: windows-2022 }
    defaults:
      run:
        shell: bash
    env:
      RMAKE_BUILD_CACHE: ${{ github.workspace }}/../rmake-build
      RUSTUP_TOOLCHAIN: "1.95"
      BUILD: npm run dist && npm run test:node -- 22 __test__/package/main-path __test__/package/tarball
    steps:
      - uses: actions/checkout@v4
      - run: echo "ROCKSDB_CACHE=$(node -p 'path.resolve(process.env.RMAKE_BUILD_CACHE, "rocksdb")')" >> "$GITHUB_ENV"
      - uses: actions/cache@v4
        with:
          path: ${{ env.ROCKSDB_CACHE }}
          key: rocksdb-${{ matrix.platform }}-${{ hashFiles('Cargo.lock') }}
          restore-keys: rocksdb-${{ matrix.platform }}-
      - if: ${{ !matrix.alpine }}
        uses: actions/setup-node@v4
        with:
          node-version: 22
      - name: Build, pack and test
        if: ${{ !matrix.alpine }}
        run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal && eval "$BUILD"
      # Alpine's own Rust links dynamically, which bindgen needs in order to load libclang.
      - name: Build, pack and test on Alpine
        if: ${{ matrix.alpine }}
        run: |
          mkdir -p "$ROCKSDB_CACHE"
          docker run --rm -e CI -e BUILD -v "$PWD:/rmake" -v "$ROCKSDB_CACHE:/root/.cache/rmake-build/rocksdb" -w /rmake \
            node:22-alpine sh -ec '
              apk add build-base clang-dev git linux-headers
              apk add --repository https://dl-cdn.alpinelinux.org/alpine/edge/main cargo rust
              eval "$BUILD"
              chmod -R a+rX /root/.cache/rmake-build/rocksdb'
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.platform }}
          path: release/*.tgz
          if-no-files-found: error

  release:
    needs: [check, portable, pack]
    # A platform whose build fails is left out of the release, unless it is Linux with glibc.
    if: >-
      !cancelled() && startsWith(github.ref, 'refs/tags/v')
      && needs.check.result == 'success' && needs.portable.result == 'success'
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
      - name: Attach each platform's two tarballs to a release, as one archive
        env:
          GH_TOKEN: ${{ github.token }}
        run: |
          for platform in *; do tar -cf "rmake-$GITHUB_REF_NAME-$platform.tar" -C "$platform" .; done
          gh release create "$GITHUB_REF_NAME" --repo "$GITHUB_REPOSITORY" --generate-notes rmake-*.tar
