name: CI

on: [push, pull_request]

permissions:
  contents: read

jobs:
  debian-12:
    runs-on: ubuntu-latest
    container:
      image: debian:12
      options: --init # collects the processes that tests end
    timeout-minutes: 120
    steps:
      # Without git, the checkout is an archive and not a repository.
      - run: apt-get update && apt-get install -y --no-install-recommends ca-certificates git
      - uses: actions/checkout@v4
      - run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - run: .ci/run
      - if: failure()
        run: cat build/install.log
