package harness

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/faultline-net/faultline/harness/internal/kernel/machine"
	"github.com/faultline-net/faultline/harness/internal/kernel/precise"
	"github.com/faultline-net/faultline/harness/internal/plan"
	"github.com/faultline-net/faultline/harness/internal/testbed"
	"github.com/faultline-net/faultline/internal/options"
	"github.com/faultline-net/faultline/internal/userns"
	"github.com/faultline-net/faultline/reports"
)

// Ability is something that this machine can do, or cannot.
type Ability struct {
	Name  string `json:"name"`
	Works bool   `json:"works"`
	// Detail says what was found, or how to get it.
	Detail string `json:"detail"`
}

// Diagnose tries what labs need, mostly by building small ones. The first
// ability is that of building any lab at all.
func Diagnose(ctx context.Context) []Ability {
	var abilities []Ability
	note := func(name, detail string, err error) {
		if err != nil {
			detail = err.Error()
		}
		abilities = append(abilities, Ability{name, err == nil, detail})
	}
	try := func(name, detail, scheme string, spec Spec) {
		if len(abilities) > 0 && !abilities[0].Works {
			note(name, "", errors.New("it needs labs"))
			return
		}
		spec.Topology = "ring:3"
		spec.Schemes = []string{scheme}
		spec.Fail = []string{"link:r0:r1"}
		spec.Timed = TimedNone
		result, err := Run(ctx, spec)
		if err == nil && result.Verdict() != reports.Held {
			err = fmt.Errorf("a trial on three routers was %s", result.Verdict())
		}
		note(name, detail, err)
	}
	who := "as root"
	if userns.Inside() {
		who = "in a user namespace"
	}
	try("labs", fmt.Sprintf("Linux %s, %s", machine.Kernel(), who), "lfa", Spec{})
	try("tags", "nftables and route realms", "mrc", Spec{Dataplane: "linux"})
	try("silent failures", "BFD, and the nftables egress hook", "lfa", Spec{Mode: "silent"})
	try("link delay and rate", "the relay, and TBF", "lfa", Spec{Links: Links{Delay: new(time.Millisecond), Rate: new(1e7)}})
	try("--dataplane ebpf", "tc programs", "mrc", Spec{Dataplane: "ebpf"})
	for _, runtime := range []string{"docker", "containerd"} {
		version, err := testbed.CheckRuntime(ctx, runtime)
		note("--runtime "+runtime, version, err)
	}
	run, err := plan.Resolve(ctx, options.Options{Topology: "ring:3", Schemes: []string{"frr-ospf"}}, Version())
	if err == nil {
		_, err = testbed.FindSoftware(run.Schemes[0].Plan.Daemons)
	}
	note("frr-ospf, frr-isis, frr-bgp", "FRR is installed", err)
	detail, err := steadiness()
	note("steady timing", detail, err)
	return abilities
}

// steadiness watches the idle machine for stalls.
func steadiness() (string, error) {
	const watch, tolerable = 500 * time.Millisecond, 25
	stop := precise.Watch()
	time.Sleep(watch)
	var count int
	var longest time.Duration
	stalls, waits := stop()
	for _, stall := range slices.Concat(stalls, waits) {
		longest = max(longest, stall.Length())
		if stall.Length() > time.Millisecond {
			count++
		}
	}
	detail := fmt.Sprintf("%d stalls over 1 ms in %v (the longest %v)", count, watch, longest.Round(100*time.Microsecond))
	if count > tolerable {
		return "", errors.New(detail + "; stop other work, or expect trials to be repeated or inconclusive")
	}
	return detail, nil
}
