// Package reports holds the result of a run and everything made from it.
package reports

import "github.com/faultline-net/faultline/agents"

// Format is the version of the result's JSON form.
const Format = 1

// Result is what run and verify return: one Run for each scheme, over the same
// topology and failures.
type Result struct {
	Format int `json:"format"`
	// Version is Faultline's.
	Version string `json:"version"`
	// Measured is true when the figures come from packets, and false when they come from the model.
	Measured bool     `json:"measured"`
	Topology Topology `json:"topology"`
	Options  Options  `json:"options"`
	// Kernel is the release that forwarded the probes.
	Kernel string `json:"kernel,omitempty"`
	// Shard is set when the result holds only a share of the failures.
	Shard *Shard `json:"shard,omitempty"`
	// Unfinished says why the sweep stopped early. The runs then hold only the trials that were done.
	Unfinished string `json:"unfinished,omitempty"`
	// Warnings says what was rejected, ignored or substituted in the user's input.
	Warnings []string `json:"warnings,omitempty"`
	// Baseline is set by CompareWith, and is part of the Verdict.
	Baseline *Comparison `json:"baseline,omitempty"`
	Runs     []Run       `json:"runs"`
}

// Topology is the network as it was tested, complete enough to draw and to rebuild.
type Topology struct {
	Name    string   `json:"name"`
	Routers []Router `json:"routers"`
	Links   []Link   `json:"links"`
	Demands []Demand `json:"demands,omitempty"`
	// TestDemands, if set, were offered in place of the Demands that were planned for.
	TestDemands []Demand `json:"test_demands,omitempty"`
}

// Router is a router of the Topology.
type Router struct {
	Name string `json:"name"`
	// Label is untrusted text from the user's file.
	Label string `json:"label,omitempty"`
	// Role is "host" or "segment" in a user's own lab, and empty for a router.
	Role     string    `json:"role,omitempty"`
	Position *Position `json:"position,omitempty"`
}

// Position is a longitude and latitude if Geographic, or else a point on a plane.
type Position struct {
	X          float64 `json:"x"`
	Y          float64 `json:"y"`
	Geographic bool    `json:"geographic,omitempty"`
}

// Link is a link of the Topology. Its name is "A:B", or "A:B:2" for the second between them.
type Link struct {
	Name          string  `json:"name"`
	A             string  `json:"a"`
	B             string  `json:"b"`
	Weight        float64 `json:"weight"`
	ReverseWeight float64 `json:"reverse_weight"`
	Capacity      float64 `json:"capacity_bps,omitempty"`
	DelayMS       float64 `json:"delay_ms,omitempty"`
	JitterMS      float64 `json:"jitter_ms,omitempty"`
	Loss          float64 `json:"loss,omitempty"`
	Rate          float64 `json:"rate_bps,omitempty"`
	// APort and BPort are what the user's file calls the ports. They are untrusted text.
	APort string `json:"a_port,omitempty"`
	BPort string `json:"b_port,omitempty"`
}

// Demand is traffic offered between two routers.
type Demand struct {
	Src  string  `json:"src"`
	Dst  string  `json:"dst"`
	Rate float64 `json:"rate_bps"`
}

// Options records what was asked for, so that the run can be repeated.
type Options struct {
	// Scenario is the name of the scenario played, if any.
	Scenario    string   `json:"scenario,omitempty"`
	Fail        []string `json:"fail,omitempty"`
	Mode        string   `json:"mode,omitempty"`
	MaxOutageMS float64  `json:"max_outage_ms,omitempty"`
	// MaxRestoreOutageMS is the limit for the return of what failed.
	MaxRestoreOutageMS float64 `json:"max_restore_outage_ms,omitempty"`
	// ExpectedOutageMS is the tightest limit that an expectation sets for every flow under a failure.
	ExpectedOutageMS float64 `json:"expected_outage_ms,omitempty"`
	Timed            string  `json:"timed,omitempty"`
	Seed             uint64  `json:"seed"`
	// Summary says that the flows lists were left out.
	Summary bool `json:"summary,omitempty"`
	// Settings lists every option that can change the result and was not left at its
	// default, the ones above included. Shards merge only if theirs are the same.
	Settings []Setting `json:"settings,omitempty"`
}

// Setting is one option of a run.
type Setting struct {
	// Key is the option's in a scenario, or "file NAME" for a file that a scheme read.
	Key string `json:"key"`
	// Value is one line of YAML, or the digest of a file.
	Value string `json:"value"`
}

// Shard is share Index of Count, from 1. It holds the failures whose Index leaves
// the remainder Shard.Index-1 when divided by Count.
type Shard struct {
	Index int `json:"index"`
	Count int `json:"count"`
	// Failures counts those of the whole sweep.
	Failures int `json:"failures"`
}

// Run is one scheme under every failure.
type Run struct {
	// Scheme is the name with its options, as given.
	Scheme    string `json:"scheme"`
	Guarantee string `json:"guarantee,omitempty"`
	Runtime   string `json:"runtime,omitempty"`
	Dataplane string `json:"dataplane,omitempty"`
	// Command repeats the run for this scheme. In a sweep, --fail picks one of its failures.
	Command string `json:"command,omitempty"`
	// Jobs counts the copies of the lab that shared the sweep, if more than one.
	Jobs int `json:"jobs,omitempty"`
	// SetupMS runs from the start until the lab forwards.
	SetupMS float64        `json:"setup_ms,omitempty"`
	Plan    agents.Figures `json:"plan"`
	Probes  *Probes        `json:"probes,omitempty"`
	// NeverWorked lists the pairs of a user's own lab that did not reach each other even
	// with nothing failed, once for each address family. They are not tested.
	NeverWorked []Ends `json:"never_worked,omitempty"`
	// Sysctls lists the kernel settings that Faultline made in every router.
	Sysctls []Sysctl `json:"sysctls,omitempty"`
	// BFD is nil when the agents ran none.
	BFD *BFD `json:"bfd,omitempty"`
	// Delay is set when some link had a delay to emulate.
	Delay   *Delay  `json:"delay,omitempty"`
	Summary Summary `json:"summary"`
	// Restoration sums up the failures' restorations.
	Restoration *Summary  `json:"restoration,omitempty"`
	Load        *Load     `json:"load,omitempty"`
	Failures    []Failure `json:"failures"`
}

// Probes describes the instrument.
type Probes struct {
	// IntervalMS is the time between two probes of a timed flow.
	IntervalMS float64 `json:"interval_ms"`
	// FlowsAtOnce is how many flows are timed together.
	FlowsAtOnce int `json:"flows_at_once"`
	TTL         int `json:"ttl"`
	// PatienceMS is the least time that a flow which stays out is watched.
	PatienceMS float64 `json:"patience_ms"`
	// EveryBranch says that every ECMP branch of a flow was probed. Results without
	// it saw one branch of each flow.
	EveryBranch bool `json:"every_branch,omitempty"`
	// Pooled says that a step of a branch was shown by some flow to its destination, and not by each.
	Pooled bool `json:"pooled,omitempty"`
	// FlowsAtStart is how many flows were shown to be delivered before the first failure.
	FlowsAtStart int `json:"flows_at_start,omitempty"`
}

// Ends names a flow.
type Ends struct {
	Src        string `json:"src"`
	Dst        string `json:"dst"`
	SrcAddress string `json:"src_address"`
	DstAddress string `json:"dst_address"`
}

// Sysctl is a kernel setting.
type Sysctl struct {
	Key   string `json:"key"`
	Value string `json:"value"`
}

// BFD gives the timers of the agents' sessions.
type BFD struct {
	IntervalMS float64 `json:"interval_ms"`
	Multiplier int     `json:"multiplier"`
	// RetryMS is the interval of a session that has failed.
	RetryMS float64 `json:"retry_ms"`
}

// Delay is what the relay achieved on the links that have a delay.
type Delay struct {
	Frames int `json:"frames"`
	// WantedMS and AchievedMS are means over the frames.
	WantedMS   float64 `json:"wanted_ms"`
	AchievedMS float64 `json:"achieved_ms"`
	// LateMS is how much longer than wanted a frame was held.
	LateMS Percentiles `json:"late_ms"`
}

// Load is link utilisation under the demands, where 1 is a full link.
type Load struct {
	NormalMax float64 `json:"normal_max"`
	WorstMax  float64 `json:"worst_max"`
	// WorstFailure names the failure that gives WorstMax.
	WorstFailure string `json:"worst_failure,omitempty"`
	// NormalCost and WorstCost are Fortz and Thorup's cost, divided by that of
	// the same demands on uncongested fewest-hop paths.
	NormalCost float64 `json:"normal_cost"`
	WorstCost  float64 `json:"worst_cost"`
	// Links has both directions of every link.
	Links []LinkLoad `json:"links"`
	// Traffic is the intact network under real traffic.
	Traffic *Traffic `json:"traffic,omitempty"`
}

// LinkLoad is the predicted utilisation of one direction of a link.
type LinkLoad struct {
	Link   string  `json:"link"`
	From   string  `json:"from"`
	To     string  `json:"to"`
	Normal float64 `json:"normal"`
	// Worst is the utilisation under Load.WorstFailure.
	Worst float64 `json:"worst"`
	// Peak is this link's highest utilisation under any failure, and PeakFailure the
	// first failure that gives it. A link that no failure loads has neither.
	Peak        float64 `json:"peak,omitempty"`
	PeakFailure string  `json:"peak_failure,omitempty"`
}

// FailureLoad is the load under one failure.
type FailureLoad struct {
	Max  float64 `json:"max"`
	Cost float64 `json:"cost"`
	// Links is the predicted utilisation, in the order of Load.Links. A summary
	// keeps it only for the worst failure.
	Links   []float64 `json:"links,omitempty"`
	Traffic *Traffic  `json:"traffic,omitempty"`
}

// Traffic is what the demands did as real packets, in a steady state.
type Traffic struct {
	// Scale is what demands and capacities were multiplied by.
	Scale float64 `json:"scale"`
	// Max and Links are the measured utilisation: what was offered to each
	// link's queue, so above 1 where the queue overflowed.
	Max   float64   `json:"max"`
	Links []float64 `json:"links"`
	// Error is the widest gap between a measured and a predicted utilisation.
	Error float64 `json:"error"`
	Sent  int     `json:"sent"`
	// CongestionLost counts the packets that full queues dropped, and
	// FailureLost those that found no way to their destination.
	CongestionLost int `json:"congestion_lost"`
	FailureLost    int `json:"failure_lost"`
}
