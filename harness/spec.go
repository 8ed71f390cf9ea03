// Package harness builds a network of Linux routers, breaks it, and tells from
// captured packets what was lost, what looped and how long recovery took.
//
// [Run] measures on the kernel, [Verify] predicts from the forwarding tables, and
// [Start] gives a [Lab] to work with by hand. All three take a [Spec]. Package
// spec wraps them for Ginkgo and adds Gomega matchers.
package harness

import (
	"time"

	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

// Spec says what to test. It needs a topology and a scheme; every other field
// has a working default. Strings take the values of the flag with the same name.
type Spec struct {
	// Topology is a file, a built-in network or a generator. Graph takes its place.
	Topology string
	Graph    *topologies.Graph
	// Core keeps only the largest biconnected component.
	Core bool
	// Links changes what the lab emulates on every link.
	Links Links

	// Schemes are "NAME" or "NAME:key=value,...". Each gets a lab and a Run of its own.
	Schemes []string

	// Fail lists failures and sweeps of them. The default is "all".
	Fail []string
	// Mode is "carrier" (the default), "silent", "one-way", "kill" or "freeze".
	Mode string
	// Timeline, in place of Fail, is one trial of several events. Name names it.
	Timeline []Event
	Name     string
	// Shard takes a share of the failures, as in "2/8".
	Shard string

	// Flows narrows the test to these. The default is every connected pair.
	Flows []Flow
	// MaxOutage, if set, requires every affected flow to recover in this time.
	MaxOutage time.Duration
	Expect    []Expectation

	// Demands is a file, "gravity" or "uniform". MaxLoad scales them so that
	// shortest paths load the busiest link that far.
	Demands         string
	MaxLoad         float64
	OptimizeWeights bool

	// Runtime is "netns" (the default), "docker" or "containerd". Image names the
	// user's own image for the last two.
	Runtime, Image string
	// Dataplane is "auto" (the default), "linux" or "ebpf".
	Dataplane string
	BFD       BFD

	// Timed is "auto" (the default), "affected", "all" or "none".
	Timed string
	// ProbeInterval is the time between a timed flow's probes. The default suits the lab's size.
	ProbeInterval time.Duration
	// Attempts bounds how often a disturbed measurement is made. The default is 8.
	Attempts int
	// Seed decides gravity demands, weight searches, jitter and the sampling of flows.
	Seed uint64

	// Summary leaves the flows out of the result.
	Summary bool
	// Out is a directory for the result, its reports and the evidence.
	Out string
	// Captures is "failed" (the default), "all" or "none": which trials get a pcapng file in Out.
	Captures string
	// Resume carries on with the sweep that was cut short in Out.
	Resume bool

	// Progress and Warn, if set, are called by one goroutine at a time.
	Progress func(Progress)
	Warn     func(string)

	// loadWarning is what Load had to assume, held until there is a Warn to tell.
	loadWarning string
}

// Links overrides the topology's links. A nil field leaves them as they are.
type Links struct {
	Delay, Jitter *time.Duration
	// Loss is a share from 0 to 1, and Rate is in bit/s.
	Loss, Rate *float64
}

// BFD sets the agents' timers. By default a sweep runs BFD only if some failure
// keeps carrier, at 3 × 10 ms on a small lab and slower on a large one.
type BFD struct {
	// Interval, if set, also turns BFD on.
	Interval   time.Duration
	Multiplier int
	// Retry is the interval of a session that has failed. A sweep's default is
	// Interval, which saves a second a trial; RFC 5880 asks for a second or more.
	Retry time.Duration
}

// Flow is an ordered pair of routers.
type Flow struct{ Src, Dst string }

// Event is one moment of a timeline. One with nothing set makes the trial last until At.
type Event struct {
	// At counts from the start of the timeline.
	At time.Duration
	// Fail and Restore name links and routers, joined with "+".
	Fail, Restore string
	// Mode is how Fail fails. The default is the Spec's.
	Mode string
	// Loss, from 0 to 1, makes Fail lose only that share of packets, until it is
	// restored or the timeline ends.
	Loss float64
	// Do is an action of the user's own, such as a rule added with Lab.Enter. It
	// is called again if the trial is repeated. Verify ignores it.
	Do func(*Lab) error
}

// Expectation is something that must hold of flows after the failure. Verify
// checks only what needs no packets.
type Expectation struct {
	// Src and Dst narrow it down. An empty name matches every router.
	Src, Dst string
	// Outcome, if set, is what must become of the flows, even of those that are cut off.
	Outcome reports.Outcome
	// Recover requires every flow that is still connected to recover. So do MaxOutage and MaxLoss.
	Recover   bool
	MaxOutage *time.Duration
	// MaxLoss and MaxReordered count the probes of each flow.
	MaxLoss, MaxReordered *int
	// NoLoops forbids even brief loops.
	NoLoops bool
	// TransientLoop requires the flows to recover, and some of their probes to loop first.
	TransientLoop bool
	// Path lists the routers that the flow must pass afterwards, from Src to Dst.
	Path []string
}

// Progress says how far a run has come.
type Progress struct {
	Scheme string
	// Doing is a step or the name of a trial.
	Doing string
	// Done of Total trials are finished. Total is zero during set-up.
	Done, Total int
}
