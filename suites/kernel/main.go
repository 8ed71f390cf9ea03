// Kernel checks that Faultline works on the kernel that it runs on: each data plane, and labs with
// the link types and queues that real labs use. It checks outcomes and no times, so the machine may be emulated.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/faultline-net/faultline/harness"
	"github.com/faultline-net/faultline/reports"
)

type check struct {
	name string
	spec harness.Spec
}

func scheme(name, topology, dataplane string) check {
	return check{
		name: name + " on " + dataplane,
		spec: harness.Spec{Topology: topology, Schemes: []string{name}, Dataplane: dataplane, Fail: []string{"link:r0:r1"}},
	}
}

func checks(labs string) []check {
	silent := scheme("mrc", "ring:4", harness.DataplaneLinux)
	silent.name += ", silent"
	silent.spec.Mode = harness.ModeSilent
	silent.spec.BFD.Interval = 300 * time.Millisecond
	return []check{
		scheme("mrc", "grid:3x3", harness.DataplaneLinux),
		silent,
		scheme("ainhor", "grid:3x3", harness.DataplaneLinux),
		scheme("ss-node", "grid:3x3", harness.DataplaneLinux),
		scheme("rpr:mode=wrap", "ring:5", harness.DataplaneLinux),
		scheme("mrc", "grid:3x3", harness.DataplaneEBPF),
		scheme("ti-lfa", "ring:5", harness.DataplaneEBPF),
		{"FRR over a bond, a VLAN, a VRF and a dummy link", harness.Spec{
			Lab: filepath.Join(labs, "link-types.clab.yml"), Strict: true, Fail: []string{"link:r1:r2"},
			Flows: []harness.Flow{{Src: "host1", Dst: "host2"}, {Src: "host1", Dst: "198.18.0.2"}},
		}},
		{"a backup link that netem delays", harness.Spec{Lab: filepath.Join(labs, "netem.clab.yml"), Fail: []string{"link:near:far"}}},
	}
}

func (c check) run() (*reports.Result, error) {
	c.spec.Timed = harness.TimedNone
	result, err := harness.Run(context.Background(), c.spec)
	if err != nil {
		return nil, err
	}
	s := result.Runs[0].Summary
	commandFailed := slices.ContainsFunc(result.Warnings, func(w string) bool { return strings.Contains(w, " failed: ") })
	if result.Verdict() == reports.Held && s.Affected > 0 && s.Recovered == s.Affected && !commandFailed {
		return result, nil
	}
	var text strings.Builder
	err = reports.WriteText(&text, result)
	return result, errors.Join(errors.New(text.String()+strings.Join(result.Warnings, "\n")), err)
}

func main() {
	harness.Init()
	if len(os.Args) != 2 {
		fmt.Fprintln(os.Stderr, "usage: kernel LABS")
		os.Exit(2)
	}
	status := 0
	for _, c := range checks(os.Args[1]) {
		start := time.Now()
		result, err := c.run()
		if err != nil {
			fmt.Printf("FAIL %s: %v\n", c.name, err)
			status = 1
			continue
		}
		fmt.Printf("ok   %s: %d flows recovered on Linux %s (%v)\n", c.name, result.Runs[0].Summary.Recovered, result.Kernel, time.Since(start).Round(time.Second))
	}
	os.Exit(status)
}
