# Faultline needs no cgo, and without it the binary is static.
export CGO_ENABLED = 0

VERSION ?= $(shell git describe --tags --match 'v*' --dirty 2>/dev/null || echo "0.0.0+g$$(git rev-parse --short HEAD 2>/dev/null)")
LDFLAGS = -X github.com/faultline-net/faultline/harness.version=$(VERSION)
LINT = github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0
APIDIFF = golang.org/x/exp/cmd/apidiff@v0.0.0-20261121134650-e1094eeca1b5
# The last release, whose Go API must keep working.
RELEASED = bc3ed9b
PREFIX ?= /usr/local

# LABELS picks suites, as in: make suites LABELS='mrc && netns'
LABELS ?=
ALSO = $(if $(LABELS), && ($(LABELS)))
# The specs that mostly wait for routing daemons run so many at a time.
PATIENT ?= 4
# SEED orders the specs, and draws the labs with a planted cause.
SEED ?= 1

# These have goroutines that share state. The suites with the label "race" join them.
CONCURRENT = ./harness/internal/router/dataplane ./harness ./harness/internal/journal
# This one holds a BFD session with FRR, which the other packages' tests can starve, so it runs alone.
ALONE = ./harness/internal/remote

.PHONY: build demo install test test-kernel unit suites example lint compat race bench dist

build:
	go build -ldflags '$(LDFLAGS)' -o bin/faultline ./cmd/faultline

demo: build
	bin/faultline run cost239 --scheme mrc

install: build
	install -D bin/faultline $(DESTDIR)$(PREFIX)/bin/faultline

# One after the other: the suites measure time, and want the machine to themselves.
test:
	$(MAKE) unit
	$(MAKE) suites
	$(MAKE) example

unit:
	go test $$(go list ./... | grep -v -e /suites$$ -e $(ALONE:.%=%)$$)
	go test $(ALONE)

suites:
	go test -v -count=1 -timeout 30m ./suites -ginkgo.seed=$(SEED) -ginkgo.label-filter='!patient$(ALSO)'
	go tool ginkgo --procs $(PATIENT) --timeout 30m --seed $(SEED) --label-filter='patient$(ALSO)' ./suites

# KERNEL and MODULES name another kernel than Debian's: see docs/runtimes.md.
test-kernel:
	go build -o bin/kernel/check ./suites/kernel
	suites/kernel/boot bin/kernel bin/kernel/check suites/kernel/lab

example:
	cd examples/custom && go test -count=1 ./...

bin/golangci-lint: Makefile
	GOBIN=$(CURDIR)/bin go install $(LINT)

lint: bin/golangci-lint
	go vet ./...
	cd examples/custom && go vet ./...
	bin/golangci-lint run
	cd examples/custom && ../../bin/golangci-lint run

bin/apidiff: Makefile
	GOBIN=$(CURDIR)/bin go install $(APIDIFF)

compat: bin/apidiff
	.ci/compat bin/apidiff $(RELEASED)

# The race detector needs cgo. That also makes the suite's agents a dynamically linked program.
race:
	CGO_ENABLED=1 go test -race $(CONCURRENT)
	CGO_ENABLED=1 go test -race $(ALONE)
	CGO_ENABLED=1 go test -race -count=1 ./suites -ginkgo.label-filter=race

bench: build
	go run ./bench -faultline bin/faultline $(BENCH)

dist:
	packaging/dist.sh '$(VERSION)' '$(LDFLAGS)'
