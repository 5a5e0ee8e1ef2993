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
    # The cluster tests install schedulers, which takes root and Debian.
    container: rust:1.95-bookworm
    timeout-minutes: 90
    env:
      RMAKE_BUILD_CACHE: /var/cache/rmake-build
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      - uses: actions/cache@v4
        with:
          path: /var/cache/rmake-build
          key: check-${{ hashFiles('Cargo.lock') }}
          restore-keys: check-
      - run: git config --global --add safe.directory '*'
      - run: rustup component add clippy rustfmt
      - run: bash .ci/run

  pack:
    name: ${{ matrix.platform }}
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 120
    strategy:
      fail-fast: false
      matrix:
        include:
          - { platform: linux-x64-gnu, runner: ubuntu-22.04 }
          - { platform: linux-arm64-gnu, runner: ubuntu-22.04-arm }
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
    if: startsWith(github.ref, 'refs/tags/v')
    needs: [check, pack]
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
