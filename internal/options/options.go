package options

import (
	"log/slog"
	"time"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

// Options describes a run. A scenario's keys are read in the order of these
// fields, so an option comes after those that it depends on.
type Options struct {
	// Name names the timeline in reports.
	Name string `key:"name" kind:"label" scope:"scenario" help:"names the timeline in reports (default: the file's name)"`

	// Core keeps only the largest biconnected component.
	Core bool `key:"core" flag:"core" group:"network" scope:"graph" help:"keep only the largest biconnected component"`
	// Topology is a file, a built-in network or a generator.
	Topology string `key:"topology" kind:"own" scope:"graph" help:"a built-in network, a generator, a path from this file, or the network itself"`
	// Lab, in place of Topology, is a containerlab or Kathara lab whose own configuration
	// is tested. So is such a Topology, if there are no schemes.
	Lab string `key:"lab" kind:"own" scope:"graph" help:"a containerlab file or Kathara's lab.conf, by its path from this file"`
	// Attach, in place of Topology, is a running lab: "clab:NAME", "netns:PREFIX" or "docker:LABEL=VALUE".
	Attach string `key:"attach" flag:"attach" group:"network" scope:"graph" help:"test a running <LAB>: clab:NAME, netns:PREFIX or docker:LABEL=VALUE"`
	// Graph takes the place of Topology.
	Graph *topologies.Graph `scope:"go"`
	// Links changes what the lab emulates on every link.
	Links Links `key:"links" group:"network" scope:"graph" help:"what the lab emulates on every link"`
	// Demands is a file, "gravity" or "uniform".
	Demands string `key:"demands" flag:"demands" group:"network" scope:"graph" help:"traffic to carry: a <FILE>, gravity or uniform"`
	// MaxLoad scales the demands so that shortest paths load the busiest link that far.
	MaxLoad float64 `key:"max_load" kind:"load" flag:"max-load" group:"network" scope:"graph" help:"scale the demands so that shortest paths load the busiest link to this <SHARE>"`
	// OptimizeWeights tunes the link weights to the demands.
	OptimizeWeights bool `key:"optimize_weights" flag:"optimize-weights" group:"network" scope:"graph" help:"tune the link weights to the demands first"`
	// TunedLoad, in place of MaxLoad, tunes the weights and then scales the demands
	// so that the tuned weights load the busiest link that far.
	TunedLoad float64 `key:"tuned_load" kind:"load" flag:"tuned-load" group:"network" scope:"graph" help:"tune the link weights, then scale the demands so that they load the busiest link to this <SHARE>"`
	// TestDemands are offered in place of those that weights and schemes are planned
	// for: a file, "gravity", "uniform" or "vary:0.3".
	TestDemands string `key:"test_demands" flag:"test-demands" group:"sweep" help:"plan for --demands, but offer these: a <FILE>, gravity, uniform or vary:0.3"`
	// TestScale multiplies the demands that are offered, and not those planned for.
	TestScale float64 `key:"test_scale" kind:"load" flag:"test-scale" group:"sweep" help:"multiply the offered demands by this <FACTOR> once all is planned"`
	// Seed decides gravity demands, weight searches, jitter and the sampling of flows.
	Seed uint64 `key:"seed" flag:"seed" group:"network" help:"seed of gravity demands, the weight search, jitter and sampling"`

	// Schemes are "NAME" or "NAME:key=value,...". Each gets a lab and a Run of its own.
	Schemes []string `key:"schemes" flag:"scheme" group:"network" help:"recovery scheme, as <NAME[:key=value,...]>; give several to compare them"`
	// CustomSchemes are schemes given as values. They run after Schemes.
	CustomSchemes []Scheme `scope:"go"`
	// Files holds, by name, the text of files that the schemes' options name. One
	// that is here is not read from the disk.
	Files map[string]string `key:"files" scope:"scenario" help:"the text of files that the schemes' options name, by name"`

	// Runtime is what a router is: RuntimeNetns (the default), RuntimeDocker or RuntimeContainerd.
	Runtime string `key:"runtime" flag:"runtime" group:"lab" choices:"netns docker containerd" help:"what a router is"`
	// Image names the user's own container image for the routers.
	Image string `key:"image" flag:"image" group:"lab" help:"your own container <IMAGE> for the routers"`
	// Dataplane is DataplaneAuto (the default), DataplaneLinux or DataplaneEBPF.
	Dataplane string `key:"dataplane" flag:"dataplane" group:"lab" choices:"auto linux ebpf" noun:"data plane" help:"what forwards"`
	// BFD sets the agents' timers.
	BFD BFD `key:"bfd" flag:"bfd" group:"lab" help:"BFD <TIMERS> (default 3x10ms, and slower above 64 links)"`
	// Sysctls are kernel settings for every router, by key. Only keys under "net." are allowed.
	Sysctls map[string]string `key:"sysctls" flag:"sysctl" group:"lab" help:"a kernel setting under net. for every router, as <KEY=VALUE>; give as many as you need"`
	// Strict makes it an error if the routing software rejects a line of a lab's own configuration.
	Strict bool `key:"strict" flag:"strict" group:"lab" help:"stop if the routing software rejects a line of the lab's own configuration"`
	// Wait is how long a lab's own routing may take to act. The default follows from its timers.
	Wait time.Duration `key:"wait" flag:"wait" group:"lab" help:"the <TIME> that the lab's own routing may take to act (default: from its timers)"`

	// Mode is how things fail: ModeCarrier (the default), ModeSilent, ModeOneWay, ModeKill, ModeFreeze or ModeStop.
	Mode string `key:"mode" flag:"mode" group:"probes" choices:"carrier silent one-way kill freeze stop" noun:"failure mode" help:"how things fail"`
	// Timed says which flows are timed: TimedAuto (the default), TimedAffected, TimedAll or TimedNone.
	Timed string `key:"timed" flag:"timed" group:"probes" choices:"auto affected all none" noun:"choice of timed flows" help:"which flows are timed"`
	// Traffic says when the demands are sent: once a failure has been timed, by
	// TrafficAfter (the default), or while it is too, by TrafficEven or TrafficBursts.
	Traffic string `key:"traffic" flag:"traffic" group:"probes" choices:"after even bursts" noun:"choice of traffic" help:"send the demands after each outage is timed, or also meanwhile"`
	// ProbeInterval is the time between a timed flow's probes. The default suits the lab's size.
	ProbeInterval time.Duration `key:"probe_interval" flag:"probe-interval" group:"probes" help:"time between a timed flow's probes (default: by the lab's size)"`
	// ProbeSize is the size of a probe's IP packet in bytes. Such a probe is never fragmented.
	ProbeSize int `key:"probe_size" flag:"probe-size" group:"probes" help:"<BYTES> in a probe's IP packet, which is never fragmented (default: as few as can be)"`
	// NoRecording leaves the routers' route changes and control packets unrecorded. Causes then rest on the probes alone.
	NoRecording bool `key:"no_recording" flag:"no-recording" group:"probes" help:"do not record route changes and control packets, which explain an outage"`
	// Attempts bounds how often a disturbed measurement is made. The default is 8.
	Attempts int `key:"attempts" flag:"attempts" group:"probes" scope:"scenario" help:"how often a disturbed measurement is made before it is inconclusive (default 8)"`
	// Flows narrows the test to these. The default is every connected pair.
	Flows []Flow `key:"flows" kind:"own" help:"the flows to test (default: every connected pair)"`
	// TCP lists connections that are kept open through each failure and its restoration.
	TCP []Flow `key:"tcp" kind:"own" help:"TCP connections to keep open through each failure"`

	// Fail lists failures and sweeps of them. The default is "all".
	Fail []string `key:"fail" kind:"own" flag:"fail" group:"sweep" help:"<WHAT> fails: all (default), links, nodes, link-pairs, daemons, none, link:A:B, node:A, daemon:A:NAME; join with +; repeatable"`
	// Timeline, in place of Fail, is one trial of several events.
	Timeline []Event `key:"timeline" kind:"own" group:"sweep" help:"one trial of several events"`
	// MaxOutage, if set, requires every affected flow to recover in this time.
	MaxOutage time.Duration `key:"max_outage" flag:"max-outage" group:"sweep" help:"require every affected flow to recover in this <TIME>"`
	// MaxRestoreOutage is as MaxOutage, for the return of what failed.
	MaxRestoreOutage time.Duration `key:"max_restore_outage" flag:"max-restore-outage" group:"sweep" help:"allow no flow a longer outage than this <TIME> when what failed comes back"`
	// Expect lists what else must hold of the flows.
	Expect []Expectation `key:"expect" kind:"own" group:"sweep" help:"what must hold of the flows"`

	// Summary leaves the flows out of the result.
	Summary bool `flag:"summary" group:"sweep" help:"leave the flows out of the result"`
	// Out is a directory for the result, its reports and the evidence.
	Out string `flag:"out" group:"sweep" scope:"local" help:"write the result, reports and evidence to this <DIR>"`
	// Captures says which trials get a pcapng file in Out: CapturesFailed (the default), CapturesAll or CapturesNone.
	Captures string `flag:"captures" group:"sweep" scope:"local" choices:"failed all none" noun:"choice of captures" help:"which trials get a pcapng file in --out"`
	// Shard takes a share of the failures, as in "2/8".
	Shard string `flag:"shard" group:"sweep" scope:"local" help:"take share <I/N> of the failures, for merge to join"`
	// Jobs is how many copies of the lab share a sweep. The default suits the machine and the routing.
	Jobs int `flag:"jobs" group:"probes" scope:"local" help:"run <N> copies of the lab side by side (default: by the machine and the routing)"`
	// Resume carries on with the sweep that was cut short in Out.
	Resume bool `flag:"resume" group:"sweep" scope:"local" help:"carry on with the sweep that was cut short in --out"`

	// Progress, if set, is told how far the run has come. It and Warn are called by one goroutine at a time.
	Progress func(Progress) `scope:"go"`
	// Warn, if set, gets each warning once. The result lists them too.
	Warn func(string) `scope:"go"`
	// Logger, if set, gets a record of each step, and of what a slow step is waiting for.
	Logger *slog.Logger `scope:"go"`

	// Origin is the scenario file that the options came from, if any.
	Origin Origin `scope:"internal"`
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
	Delay *time.Duration `key:"delay" kind:"time" flag:"link-delay" help:"one-way delay of every link, as a <TIME> such as 1ms"`
	// Jitter varies each frame's delay either way.
	Jitter *time.Duration `key:"jitter" kind:"time" flag:"link-jitter" help:"vary each frame's delay by up to this <TIME> either way"`
	// Loss is a share from 0 to 1.
	Loss *float64 `key:"loss" kind:"share" flag:"link-loss" help:"<SHARE> of packets that every link loses, as 0.01 or 1%"`
	// Rate is in bit/s.
	Rate *float64 `key:"rate" kind:"rate" flag:"link-rate" help:"<RATE> limit of every link, such as 10Mbit"`
}

// BFD sets the agents' timers. By default a sweep runs BFD only if some failure
// keeps carrier, at 3 × 10 ms on a small lab and slower on a large one.
type BFD struct {
	// Interval, if set, also turns BFD on.
	Interval time.Duration `key:"interval" help:"the time between two packets of a session"`
	// Multiplier is how many packets must go missing.
	Multiplier int `key:"multiplier" kind:"multiplier" help:"how many packets must go missing"`
	// Retry is the interval of a session that has failed. A sweep's default is
	// Interval, which saves a second a trial; RFC 5880 asks for a second or more.
	Retry time.Duration `key:"retry" flag:"bfd-retry" help:"interval of a failed BFD session (default: that of --bfd in a sweep, else 1s)"`
}

// Flow is an ordered pair of routers. In the user's own lab, Dst may also be an address
// that several nodes can hold, or a prefix that stands for the routes within it.
type Flow struct {
	Src string `key:"src" kind:"router" help:"the router that sends"`
	Dst string `key:"dst" kind:"destination" help:"the router, address or prefix that receives"`
}

// Event is one moment of a timeline. One with nothing set makes the trial last until At.
type Event struct {
	// At counts from the start of the timeline.
	At time.Duration `key:"at" kind:"time" required:"true" help:"when it happens, from the start of the timeline"`
	// Fail names links, routers and daemons, joined with "+".
	Fail string `key:"fail" kind:"parts" help:"the links, routers, daemons and groups that fail at once"`
	// Restore names those that come back. A link's settings end too, and "command:NODE"
	// undoes a node's commands.
	Restore string `key:"restore" kind:"parts" help:"the links, routers, daemons and groups that come back, or command:NODE to undo a node's commands"`
	// Mode is how Fail fails. The default is the run's.
	Mode string `key:"mode" choices:"carrier silent one-way kill freeze stop" noun:"failure mode" help:"how they fail (default: the scenario's mode)"`
	// Loss, from 0 to 1, makes Fail or Set lose only that share of packets, until it is
	// restored or the timeline ends.
	Loss float64 `key:"loss" kind:"share" help:"lose only this share of the packets"`

	// Set names links that take on the Loss and the properties below, until they are
	// restored. The nodes at their ends are not told.
	Set string `key:"set" kind:"parts" help:"the links that change"`
	// Delay is one way.
	Delay *time.Duration `key:"delay" kind:"time" help:"their one-way delay"`
	// Jitter varies each frame's delay either way.
	Jitter *time.Duration `key:"jitter" kind:"time" help:"how far each frame's delay varies either way"`
	// Corrupt is the share of frames that get one bit flipped, until the timeline ends at the latest.
	Corrupt float64 `key:"corrupt" kind:"share" help:"the share of frames that get one bit flipped"`
	// Rate is in bit/s. Zero lifts the limit.
	Rate *float64 `key:"rate" kind:"rate" help:"their rate limit"`
	// MTU is the largest IP packet that gets across. Larger ones vanish.
	MTU int `key:"mtu" help:"the largest IP packet that gets across; larger ones vanish"`
	// OneWay changes only the direction from A to B of "link:A:B".
	OneWay bool `key:"one_way" help:"change only the direction from A to B of link:A:B"`

	// Node is where Run and Undo are run.
	Node string `key:"node" kind:"router" help:"the node that a command runs in"`
	// Run is a shell command. It is an error if it fails.
	Run string `key:"run" kind:"label" help:"a shell command to run in the node"`
	// Undo is the shell command that takes Run back, as its restoration.
	Undo string `key:"undo" kind:"label" help:"the shell command that takes it back"`

	// Do is an action of the user's own, such as a rule added with Lab.Enter. It
	// is called again if the trial is repeated. Verify ignores it.
	Do func() error `scope:"go"`
}

// Expectation is something that must hold of flows after the failure. Verify
// checks only what needs no packets.
type Expectation struct {
	// Src narrows it down to the flows from one router.
	Src string `key:"src" kind:"router" help:"only the flows from this router"`
	// Dst narrows it down to the flows to one router, or to an address or a prefix in Flows.
	Dst string `key:"dst" kind:"destination" help:"only the flows to this router, address or prefix"`
	// Phase is when it must hold: PhaseFailure (the default), PhaseRestoration or PhaseBoth.
	Phase string `key:"phase" choices:"failure restoration both" help:"when it must hold"`
	// Outcome, if set, is what must become of the flows, even of those that are cut off.
	Outcome reports.Outcome `key:"outcome" choices:"recovered dropped looped" help:"what must become of the flows, even of those that are cut off"`
	// Recover requires every flow that is still connected to recover. So do MaxOutage and MaxLoss.
	Recover bool `key:"recover" help:"every flow that is still connected recovers"`
	// MaxOutage bounds each flow's longest gap.
	MaxOutage *time.Duration `key:"max_outage" kind:"time" help:"the longest gap that a flow may have"`
	// MaxLoss bounds each flow's lost probes.
	MaxLoss *int `key:"max_loss" kind:"probes" help:"the most probes that a flow may lose"`
	// MaxReordered bounds each flow's reordered probes.
	MaxReordered *int `key:"max_reordered" kind:"probes" help:"the most probes of a flow that may arrive out of order"`
	// NoLoops forbids even brief loops.
	NoLoops bool `key:"loops" means:"none" help:"none forbids even brief loops, and transient requires one"`
	// TransientLoop requires the flows to recover, and some of their probes to loop first.
	TransientLoop bool `key:"loops" means:"transient" help:"none forbids even brief loops, and transient requires one"`
	// Path lists the routers that the flow must pass afterwards, from Src to Dst.
	Path []string `key:"path" kind:"own" help:"the routers that the flow passes at the end"`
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
