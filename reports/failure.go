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
	// Events is the timeline of a scenario.
	Events []Event `json:"events,omitempty"`
	Phase
	// Violations say how the trial failed. Without any, all held.
	Violations []Violation `json:"violations,omitempty"`
	// Repeats gives the reason for each attempt that was thrown away.
	Repeats []string `json:"repeats,omitempty"`
	// Inconclusive says why no attempt could be trusted. The trial then lacks what
	// could not be seen: its timings, its traffic, or its flows altogether.
	Inconclusive string `json:"inconclusive,omitempty"`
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
	// Flows lists the affected and the unreachable flows, and any other that suffered.
	Flows []Flow `json:"flows,omitzero"`
}

// Violation is one kind of fault in a trial, with an example.
type Violation struct {
	Kind ViolationKind `json:"kind"`
	// Flows counts the flows with this fault.
	Flows int `json:"flows"`
	// Message describes the first of them.
	Message string `json:"message"`
}

// ViolationKind says what did not hold.
type ViolationKind string

// The kinds of violation.
const (
	BrokeGuarantee    ViolationKind = "guarantee"
	FailedExpectation ViolationKind = "expectation"
	Mismatch          ViolationKind = "mismatch"
)

// Outcome is what became of a flow.
type Outcome string

// The outcomes. A flow that is not reachable is Dropped or Looped.
const (
	Recovered Outcome = "recovered"
	Dropped   Outcome = "dropped"
	Looped    Outcome = "looped"
)

// Flow is the story of one ordered pair of routers in one Phase.
type Flow struct {
	Src string `json:"src"`
	Dst string `json:"dst"`
	// Reachable is false when the failure cut the flow off.
	Reachable bool `json:"reachable"`
	// Bystander marks a flow whose path did not cross the failure. It is not counted as affected.
	Bystander  bool     `json:"bystander,omitempty"`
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
