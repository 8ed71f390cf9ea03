name: ci
on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    container:
      # .ci/run installs Debian 12's packages, and the suites make namespaces, eBPF programs and containers.
      image: golang:1.26-bookworm
      options: --privileged --init
      # The engines' overlay file systems cannot stand on the container's own.
      volumes: [/var/lib/docker, /var/lib/containerd, /tmp]
    steps:
      - uses: actions/checkout@v4
        with:
          # make compat reads the released commit.
          fetch-depth: 0
      - name: Let git read a checkout that another user owns
        run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - name: Start the container engines
        shell: bash
        run: |
          apt-get update -qq
          DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends containerd docker.io
          # Under cgroup v2, a group that holds processes cannot give controllers to its children.
          mkdir /sys/fs/cgroup/job
          xargs -rn1 </sys/fs/cgroup/cgroup.procs >/sys/fs/cgroup/job/cgroup.procs || true
          containerd &>/var/log/containerd.log &
          dockerd --containerd /run/containerd/containerd.sock --bridge none --iptables=false &>/var/log/dockerd.log &
          timeout 60 sh -c 'until docker info >/dev/null 2>&1; do sleep 1; done' || { cat /var/log/dockerd.log; exit 1; }
      # There is no topology corpus here, so the tests that read it are skipped. No other test may be.
      - run: .ci/run
