# A sweep in four shards on GitHub Actions. The project's own tests do not run this file.
name: recovery
on: [pull_request]

jobs:
  shard:
    runs-on: ubuntu-24.04
    strategy:
      fail-fast: false
      matrix:
        shard: [1, 2, 3, 4]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-go@v5
        with: {go-version: stable}
      - run: go install github.com/faultline-net/faultline/cmd/faultline@latest
      # The verdict comes from merge, so this step fails only if it has no result.
      - run: |
          sudo "$(go env GOPATH)/bin/faultline" run network.graphml --scheme mrc --shard ${{ matrix.shard }}/4 --out shard ||
            test -f shard/result.json
      - uses: actions/upload-artifact@v4
        with: {name: "shard-${{ matrix.shard }}", path: shard}

  merge:
    needs: shard
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/setup-go@v5
        with: {go-version: stable}
      - run: go install github.com/faultline-net/faultline/cmd/faultline@latest
      - uses: actions/download-artifact@v4
        with: {pattern: shard-*}
      - run: faultline merge shard-* --out results
      - if: always()
        run: cat results/summary.md >>"$GITHUB_STEP_SUMMARY"
      - if: always()
        uses: actions/upload-artifact@v4
        with: {name: results, path: results}
