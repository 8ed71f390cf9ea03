package reports

import "encoding/json"

// Failure is one trial: some links and routers fail, and later come back.
type Failure struct {
	// Name is in the form that --fail takes, or is a scenario's name.
	Name string `json:"name"`
	// Index is the failure's place in the whole sweep, from 0.
	Index int `json:"index"`
	// Links and Routers name what failed.
	Links   []string `json:"links,omitempty"`
	Routers []string `json:"routers,omitempty"`
	// Daemons names those that failed, each as "NODE:NAME".
	Daemons []string `json:"daemons,omitempty"`
	// Events is the timeline of a scenario.
	Events []Event `json:"events,omitempty"`
	// DurationMS is how long the trial took, with its repeats and its restoration.
	DurationMS float64 `json:"duration_ms,omitempty"`
	Phase
	// Violations say how the trial failed. Without any, all held.
	Violations []Violation `json:"violations,omitempty"`
	// Repeats gives the reason for each attempt that was thrown away.
	Repeats []string `json:"repeats,omitempty"`
	// Inconclusive says why no attempt could be trusted. The trial then lacks what
	// could not be seen: its timings, its traffic, or its flows altogether.
	Inconclusive string `json:"inconclusive,omitempty"`
	// Unprobed names the failed links that no probe crossed before the failure. The
	// trial says nothing of traffic that would.
	Unprobed []string `json:"unprobed,omitempty"`
	// Degraded says how the routes differed, after the restoration, from those that the
	// lab started with, although every flow was delivered. A sweep goes on in a fresh lab if it can.
	Degraded string `json:"degraded,omitempty"`
	// Restoration is what the flows went through when the failed parts came back.
	Restoration *Phase       `json:"restoration,omitempty"`
	Load        *FailureLoad `json:"load,omitempty"`
	// Capture and Scenario are files written for this trial, relative to the result.
	Capture  string `json:"capture,omitempty"`
	Scenario string `json:"scenario,omitempty"`
}

// Event is a moment of a timeline, such as "fail link:A:B (silent)".
type Event struct {
	AtMS float64 `json:"at_ms"`
	What string  `json:"what"`
}

// Phase is what one change did to the flows.
type Phase struct {
	Summary Summary `json:"summary"`
	// OutagesMS holds the outage of each timed flow that was affected and
	// recovered. It stays when the flows are left out, so that results can be merged.
	OutagesMS []float64 `json:"outages_ms,omitempty"`
	// ResolutionMS bounds the error of those outages.
	ResolutionMS float64 `json:"resolution_ms,omitempty"`
	// BystanderOutages holds the outages of the bystanders that were harmed and recovered.
	BystanderOutages Timings `json:"bystander_outages,omitzero"`
	// Returns holds, in a restoration, the time that each flow that WasDown took to come back.
	Returns Timings `json:"returns,omitzero"`
	// LongestOutageMS is the longest outage, timed or proved by lost probes, of any
	// reachable flow but those that were down. Bystanders count.
	LongestOutageMS float64 `json:"longest_outage_ms,omitempty"`
	// OneBranch is kept for the comparison with a baseline that saw one branch of each flow.
	OneBranch OneBranch `json:"one_branch,omitzero"`
	// UnseenMS is the longest outage that could have fallen between the probes of a
	// flow that is not listed. Unwatched counts the flows that were not probed all
	// through the change, although a change of routes could have harmed them.
	UnseenMS  float64 `json:"unseen_ms,omitempty"`
	Unwatched int     `json:"unwatched,omitempty"`
	// Causes say why flows that were still connected lost packets, the weightiest first.
	// A Failure's also say why it did not heal.
	Causes []Cause `json:"causes,omitempty"`
	// Breakdown parts the longest outage.
	Breakdown *Breakdown `json:"breakdown,omitempty"`
	// Activity is what the nodes did meanwhile. It is left out with the flows.
	Activity []Activity `json:"activity,omitempty"`
	// Prefixes sums up the flows to each prefix.
	Prefixes []Prefix `json:"prefixes,omitempty"`
	// Connections are the TCP connections that were kept open.
	Connections []Connection `json:"connections,omitempty"`
	// Commands are those that the events ran.
	Commands []Command `json:"commands,omitempty"`
	// Flows lists the affected and the unreachable flows, and any other that suffered.
	Flows []Flow `json:"flows,omitzero"`
}

// Timings holds one time for each of some flows. Like Phase.OutagesMS, it stays
// when the flows are left out.
type Timings struct {
	MS []float64 `json:"ms"`
	// ResolutionMS bounds their error.
	ResolutionMS float64 `json:"resolution_ms,omitempty"`
}

// Violation is one kind of fault in a trial, with an example.
type Violation struct {
	Kind ViolationKind `json:"kind"`
	// Flows counts the flows with this fault.
	Flows int `json:"flows"`
	// Message describes the first of them.
	Message string `json:"message"`
	// Router is where an Unhealed network drops packets, or whose daemon ended.
	// Routes are its routes in the kernel, and Log the end of its daemons' log. Each
	// is lines joined by "\n": a slice would keep Violations from being compared with ==.
	Router string `json:"router,omitempty"`
	Routes string `json:"routes,omitempty"`
	Log    string `json:"log,omitempty"`
}

// ViolationKind says what did not hold.
type ViolationKind string

// The kinds of violation.
const (
	BrokeGuarantee    ViolationKind = "guarantee"
	FailedExpectation ViolationKind = "expectation"
	Mismatch          ViolationKind = "mismatch"
	// Unhealed is a network that did not return to health after a restoration, or a daemon that ended.
	Unhealed ViolationKind = "unhealed"
)

// Outcome is what became of a flow.
type Outcome string

// The outcomes. A flow that is not reachable is Dropped or Looped.
const (
	Recovered Outcome = "recovered"
	Dropped   Outcome = "dropped"
	Looped    Outcome = "looped"
)

// Flow is what became of one ordered pair of nodes in one Phase. Where routers split
// it over several branches, it is the worst of them.
type Flow struct {
	Src string `json:"src"`
	Dst string `json:"dst"`
	// SrcAddress and DstAddress are given in a user's own lab, where a pair of nodes
	// may have a flow in each address family.
	SrcAddress string `json:"src_address,omitempty"`
	DstAddress string `json:"dst_address,omitempty"`
	// AnsweredBefore and AnsweredAfter name the nodes that got the probes, where Dst is
	// an address or a prefix.
	AnsweredBefore string `json:"answered_before,omitempty"`
	AnsweredAfter  string `json:"answered_after,omitempty"`
	// Reachable is false when the failure cut the flow off.
	Reachable bool `json:"reachable"`
	// Bystander marks a flow whose path did not cross the failure. It is not counted as affected.
	Bystander bool `json:"bystander,omitempty"`
	// WasDown marks, in a restoration, a flow that the failure had left without a
	// path. Its outage runs from the restoration until it was back.
	WasDown bool `json:"was_down,omitempty"`
	// Branches counts the branches that were probed, if more than one.
	Branches int `json:"branches,omitempty"`
	// BestBranch is the branch that fared best, if more than one was probed.
	BestBranch *Branch  `json:"best_branch,omitempty"`
	Outcome    Outcome  `json:"outcome"`
	PathBefore []string `json:"path_before"`
	// PathAfter ends where the packet was dropped, or once round its loop.
	PathAfter []string `json:"path_after"`
	// TagsAfter gives the tags on each link of PathAfter, if there were any.
	TagsAfter []string `json:"tags_after,omitempty"`
	// Loop lists the routers of a loop, the first of them again at the end. On a
	// flow that did not end as Looped, the loop was transient.
	Loop []string `json:"loop,omitempty"`
	// Stretch is the cost of PathAfter over that of the best path left, and
	// ExtraHops how many more links it has than the path with the fewest.
	Stretch   float64 `json:"stretch,omitempty"`
	ExtraHops int     `json:"extra_hops,omitempty"`
	// EstimateMS is the scheme's own formula for the disruption, where it has one.
	EstimateMS *float64 `json:"estimate_ms,omitempty"`
	Packets
}

// Branch is what became of one of the ways that a flow is split over.
type Branch struct {
	// Bystander marks a branch that did not cross the failure.
	Bystander bool    `json:"bystander,omitempty"`
	Outcome   Outcome `json:"outcome"`
	// OutageMS is set if the branch was timed and recovered.
	OutageMS *float64 `json:"outage_ms,omitempty"`
}

// Packets is what only probes can tell about a flow. It is zero in a prediction.
type Packets struct {
	Sent int `json:"sent"`
	Lost int `json:"lost"`
	// Reordered counts as RFC 4737 does.
	Reordered  int `json:"reordered"`
	Duplicated int `json:"duplicated"`
	// LoopedProbes counts the probes that crossed a link twice in one direction with one tag.
	LoopedProbes int `json:"looped_probes,omitempty"`
	// Timed is true when the flow was probed all through the change, and false
	// when only its outcome and path were checked.
	Timed bool `json:"timed"`
	// OutageMS is the longest gap by RFC 6894's timestamp method, and LossOutageMS
	// the lost probes times their interval, as in RFC 6413. Only a timed flow that
	// recovered has them.
	OutageMS     *float64 `json:"outage_ms,omitempty"`
	LossOutageMS *float64 `json:"loss_outage_ms,omitempty"`
	// DisruptionMS is the longest gap between two arrivals, less one interval. It
	// is what EstimateMS estimates, and is given only beside it.
	DisruptionMS *float64 `json:"disruption_ms,omitempty"`
	// ResolutionMS bounds the error of OutageMS.
	ResolutionMS float64 `json:"resolution_ms,omitempty"`
	// LeastOutageMS is the outage that the lost probes prove, less any stall of the
	// machine that could explain it. Even a flow that was not timed may have it.
	LeastOutageMS *float64 `json:"least_outage_ms,omitempty"`
	// IntervalMS is the time between the probes of a timed flow.
	IntervalMS float64 `json:"interval_ms,omitempty"`
	// Mismatch says how the kernel's path or outcome departs from the model.
	Mismatch string `json:"mismatch,omitempty"`
	// Timeline gives the fate of a timed flow's probes, in order.
	Timeline []Span `json:"timeline,omitempty"`
}

// Span is a run of consecutive probes with one fate.
type Span struct {
	// FromMS and ToMS are the send times of the first and the last, counted from the change.
	FromMS float64 `json:"from_ms"`
	ToMS   float64 `json:"to_ms"`
	Probes int     `json:"probes"`
	Fate   Fate    `json:"fate"`
}

// Fate is what became of one probe.
type Fate string

// The fates.
const (
	ProbeDelivered  Fate = "delivered" // by the path from before the change
	ProbeRerouted   Fate = "rerouted"  // delivered by another path
	ProbeReordered  Fate = "reordered"
	ProbeDuplicated Fate = "duplicated"
	ProbeLost       Fate = "lost"
	ProbeLooped     Fate = "looped"
)

// MarshalJSON leaves out the packet counts of a flow that was not probed.
func (f Flow) MarshalJSON() ([]byte, error) {
	type plain Flow
	if f.Sent > 0 {
		return json.Marshal(plain(f))
	}
	return json.Marshal(struct {
		plain
		// These shadow the fields of Packets.
		Sent       int  `json:"sent,omitempty"`
		Lost       int  `json:"lost,omitempty"`
		Reordered  int  `json:"reordered,omitempty"`
		Duplicated int  `json:"duplicated,omitempty"`
		Timed      bool `json:"timed,omitempty"`
	}{plain: plain(f)})
}
