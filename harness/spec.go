// Code generated from internal/options by "go generate ./harness". DO NOT EDIT.

package harness

import (
	"log/slog"
	"time"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/internal/options"
	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

// Spec says what to test. It needs a topology and a scheme; every other field
// has a working default. Strings take the values of the flag with the same name.
type Spec struct {
	// Name names the timeline in reports.
	Name string

	// Core keeps only the largest biconnected component.
	Core bool
	// Topology is a file, a built-in network or a generator.
	Topology string
	// Lab, in place of Topology, is a containerlab or Kathara lab whose own configuration
	// is tested. So is such a Topology, if there are no schemes.
	Lab string
	// Attach, in place of Topology, is a running lab: "clab:NAME", "netns:PREFIX" or "docker:LABEL=VALUE".
	Attach string
	// Graph takes the place of Topology.
	Graph *topologies.Graph
	// Links changes what the lab emulates on every link.
	Links Links
	// Demands is a file, "gravity" or "uniform".
	Demands string
	// MaxLoad scales the demands so that shortest paths load the busiest link that far.
	MaxLoad float64
	// OptimizeWeights tunes the link weights to the demands.
	OptimizeWeights bool
	// TunedLoad, in place of MaxLoad, tunes the weights and then scales the demands
	// so that the tuned weights load the busiest link that far.
	TunedLoad float64
	// TestDemands are offered in place of those that weights and schemes are planned
	// for: a file, "gravity", "uniform" or "vary:0.3".
	TestDemands string
	// TestScale multiplies the demands that are offered, and not those planned for.
	TestScale float64
	// Seed decides gravity demands, weight searches, jitter and the sampling of flows.
	Seed uint64

	// Schemes are "NAME" or "NAME:key=value,...". Each gets a lab and a Run of its own.
	Schemes []string
	// CustomSchemes are schemes given as values. They run after Schemes.
	CustomSchemes []Scheme
	// Files holds, by name, the text of files that the schemes' options name. One
	// that is here is not read from the disk.
	Files map[string]string

	// Runtime is what a router is: RuntimeNetns (the default), RuntimeDocker or RuntimeContainerd.
	Runtime string
	// Image names the user's own container image for the routers.
	Image string
	// Dataplane is DataplaneAuto (the default), DataplaneLinux or DataplaneEBPF.
	Dataplane string
	// BFD sets the agents' timers.
	BFD BFD
	// Sysctls are kernel settings for every router, by key. Only keys under "net." are allowed.
	Sysctls map[string]string
	// Strict makes it an error if the routing software rejects a line of a lab's own configuration.
	Strict bool
	// Wait is how long a lab's own routing may take to act. The default follows from its timers.
	Wait time.Duration

	// Mode is how things fail: ModeCarrier (the default), ModeSilent, ModeOneWay, ModeKill, ModeFreeze or ModeStop.
	Mode string
	// Timed says which flows are timed: TimedAuto (the default), TimedAffected, TimedAll or TimedNone.
	Timed string
	// Traffic says when the demands are sent: once a failure has been timed, by
	// TrafficAfter (the default), or while it is too, by TrafficEven or TrafficBursts.
	Traffic string
	// ProbeInterval is the time between a timed flow's probes. The default suits the lab's size.
	ProbeInterval time.Duration
	// ProbeSize is the size of a probe's IP packet in bytes. Such a probe is never fragmented.
	ProbeSize int
	// NoRecording leaves the routers' route changes and control packets unrecorded. Causes then rest on the probes alone.
	NoRecording bool
	// Attempts bounds how often a disturbed measurement is made. The default is 8.
	Attempts int
	// Flows narrows the test to these. The default is every connected pair.
	Flows []Flow
	// TCP lists connections that are kept open through each failure and its restoration.
	TCP []Flow

	// Fail lists failures and sweeps of them. The default is "all".
	Fail []string
	// Timeline, in place of Fail, is one trial of several events.
	Timeline []Event
	// MaxOutage, if set, requires every affected flow to recover in this time.
	MaxOutage time.Duration
	// MaxRestoreOutage is as MaxOutage, for the return of what failed.
	MaxRestoreOutage time.Duration
	// Expect lists what else must hold of the flows.
	Expect []Expectation

	// Summary leaves the flows out of the result.
	Summary bool
	// Out is a directory for the result, its reports and the evidence.
	Out string
	// Captures says which trials get a pcapng file in Out: CapturesFailed (the default), CapturesAll or CapturesNone.
	Captures string
	// Shard takes a share of the failures, as in "2/8".
	Shard string
	// Jobs is how many copies of the lab share a sweep. The default suits the machine and the routing.
	Jobs int
	// Resume carries on with the sweep that was cut short in Out.
	Resume bool

	// Progress, if set, is told how far the run has come. It and Warn are called by one goroutine at a time.
	Progress func(Progress)
	// Warn, if set, gets each warning once. The result lists them too.
	Warn func(string)
	// Logger, if set, gets a record of each step, and of what a slow step is waiting for.
	Logger *slog.Logger

	// origin is the scenario file that Load read, if any.
	origin options.Origin
}

// Scheme is a scheme given as a value, which needs no registration and no quoting.
type Scheme struct {
	// Name is that of a built-in or registered scheme. With a Planner it is any name for the reports.
	Name string
	// Options are the named scheme's, by key. A value may have commas.
	Options map[string]string
	// Planner, if set, computes the plan. Routers in containers compute their own
	// tables, so they need a registered scheme.
	Planner agents.Planner
}

// Links overrides the topology's links. A nil field leaves them as they are.
type Links struct {
	// Delay is one way.
	Delay *time.Duration
	// Jitter varies each frame's delay either way.
	Jitter *time.Duration
	// Loss is a share from 0 to 1.
	Loss *float64
	// Rate is in bit/s.
	Rate *float64
}

// BFD sets the agents' timers. By default a sweep runs BFD only if some failure
// keeps carrier, at 3 × 10 ms on a small lab and slower on a large one.
type BFD struct {
	// Interval, if set, also turns BFD on.
	Interval time.Duration
	// Multiplier is how many packets must go missing.
	Multiplier int
	// Retry is the interval of a session that has failed. A sweep's default is
	// Interval, which saves a second a trial; RFC 5880 asks for a second or more.
	Retry time.Duration
}

// Flow is an ordered pair of routers. In the user's own lab, Dst may also be an address
// that several nodes can hold, or a prefix that stands for the routes within it.
type Flow struct {
	Src string
	Dst string
}

// Event is one moment of a timeline. One with nothing set makes the trial last until At.
type Event struct {
	// At counts from the start of the timeline.
	At time.Duration
	// Fail names links, routers and daemons, joined with "+".
	Fail string
	// Restore names those that come back. A link's settings end too, and "command:NODE"
	// undoes a node's commands.
	Restore string
	// Mode is how Fail fails. The default is the run's.
	Mode string
	// Loss, from 0 to 1, makes Fail or Set lose only that share of packets, until it is
	// restored or the timeline ends.
	Loss float64

	// Set names links that take on the Loss and the properties below, until they are
	// restored. The nodes at their ends are not told.
	Set string
	// Delay is one way.
	Delay *time.Duration
	// Jitter varies each frame's delay either way.
	Jitter *time.Duration
	// Corrupt is the share of frames that get one bit flipped, until the timeline ends at the latest.
	Corrupt float64
	// Rate is in bit/s. Zero lifts the limit.
	Rate *float64
	// MTU is the largest IP packet that gets across. Larger ones vanish.
	MTU int
	// OneWay changes only the direction from A to B of "link:A:B".
	OneWay bool

	// Node is where Run and Undo are run.
	Node string
	// Run is a shell command. It is an error if it fails.
	Run string
	// Undo is the shell command that takes Run back, as its restoration.
	Undo string

	// Do is an action of the user's own, such as a rule added with Lab.Enter. It
	// is called again if the trial is repeated. Verify ignores it.
	Do func(*Lab) error
}

// Expectation is something that must hold of flows after the failure. Verify
// checks only what needs no packets.
type Expectation struct {
	// Src narrows it down to the flows from one router.
	Src string
	// Dst narrows it down to the flows to one router, or to an address or a prefix in Flows.
	Dst string
	// Phase is when it must hold: PhaseFailure (the default), PhaseRestoration or PhaseBoth.
	Phase string
	// Outcome, if set, is what must become of the flows, even of those that are cut off.
	Outcome reports.Outcome
	// Recover requires every flow that is still connected to recover. So do MaxOutage and MaxLoss.
	Recover bool
	// MaxOutage bounds each flow's longest gap.
	MaxOutage *time.Duration
	// MaxLoss bounds each flow's lost probes.
	MaxLoss *int
	// MaxReordered bounds each flow's reordered probes.
	MaxReordered *int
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
	// Left is an estimate of the time that the scheme's other trials will take, or zero.
	Left time.Duration
}
