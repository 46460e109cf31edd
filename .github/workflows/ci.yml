name: CI

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  checks:
    runs-on: ubuntu-24.04
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: .ci/run
      - uses: actions/upload-artifact@v4
        with:
          name: site
          path: build/site

  wheels:
    runs-on: ubuntu-24.04
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: pipx run 'cibuildwheel~=4.4' --output-dir dist
        env:
          # The wheel of 3.12 has the stable ABI, so it serves later versions too.
          CIBW_BUILD: cp311-manylinux_x86_64 cp312-manylinux_x86_64
          CIBW_CONFIG_SETTINGS: cmake.define.HMPOLAR_ALL_VARIANTS=ON
          CIBW_TEST_REQUIRES: pytest hypothesis scipy
          CIBW_TEST_COMMAND: hmpolar --version && pytest {project}/tests/packet
      - uses: actions/upload-artifact@v4
        with:
          name: wheels
          path: dist/*.whl
