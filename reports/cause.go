package reports

// Cause is one reason why flows lost packets.
type Cause struct {
	Kind CauseKind `json:"kind"`
	// Router is the one to look at.
	Router string `json:"router"`
	// Message is one or two sentences.
	Message string `json:"message"`
	// Detail tells causes of one kind apart, such as "bfd" and "hold-timer".
	Detail string `json:"detail,omitempty"`
	// Flows counts those that it harmed.
	Flows int `json:"flows,omitempty"`
	// Lasting is set if they did not recover. Otherwise MS is its longest share of an outage.
	Lasting bool    `json:"lasting,omitempty"`
	MS      float64 `json:"ms,omitempty"`
	// DroppedAt is the node where the probes ended. Its routes before and after are lines
	// joined by "\n", and start with those that cover the destination.
	DroppedAt    string `json:"dropped_at,omitempty"`
	RoutesBefore string `json:"routes_before,omitempty"`
	RoutesAfter  string `json:"routes_after,omitempty"`
}

// CauseKind is a sort of Cause.
type CauseKind string

// The kinds of cause.
const (
	// SlowDetection is a router using a link that it does not know to be faulty.
	SlowDetection CauseKind = "slow-detection"
	// SlowConvergence is the time from when a change is known until the routes show it.
	SlowConvergence CauseKind = "slow-convergence"
	// NoBackupRoute is a router that has learnt no other way.
	NoBackupRoute CauseKind = "no-backup-route"
	// MicroLoop is routers passing packets round while only some have their new routes.
	MicroLoop CauseKind = "micro-loop"
	// RouteNotInstalled is a route that a daemon has, and its kernel lacks.
	RouteNotInstalled CauseKind = "route-not-installed"
	UnknownCause      CauseKind = "unknown"
)

// Breakdown parts one flow's outage into three times that add up to it.
type Breakdown struct {
	Src string `json:"src"`
	Dst string `json:"dst"`
	// Router is the one whose new route ended the outage.
	Router string `json:"router"`
	// DetectionMS lasts until a router beside the failure knew of it, PropagationMS until
	// Router had heard, and RouteChangeMS until packets got through.
	DetectionMS   float64 `json:"detection_ms"`
	PropagationMS float64 `json:"propagation_ms"`
	RouteChangeMS float64 `json:"route_change_ms"`
}

// Activity is a burst of like things at one node.
type Activity struct {
	Router string       `json:"router"`
	Kind   ActivityKind `json:"kind"`
	// What describes the first of them.
	What  string `json:"what"`
	Count int    `json:"count"`
	// FromMS and ToMS count from the change, as a Span's do.
	FromMS float64 `json:"from_ms"`
	ToMS   float64 `json:"to_ms"`
}

// ActivityKind is a sort of Activity.
type ActivityKind string

// The kinds of activity.
const (
	CarrierActivity ActivityKind = "carrier"
	AddressActivity ActivityKind = "address"
	RouteActivity   ActivityKind = "route"
	// PacketActivity is control packets that came in with news.
	PacketActivity ActivityKind = "packet"
)
