package own

import (
	"slices"
	"time"

	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/harness/internal/routing"
)

// Waits says how long a lab's routing may take.
type Waits struct {
	routing.Timers
	// Converging is how long after its start the routing may still be finding routes.
	Converging time.Duration
}

const (
	// margin is what routers need beyond their timers, on a machine that they share.
	margin = 5 * time.Second
	// leastSettle is how long no path may change even if no timer holds anything back.
	leastSettle = time.Second
	// bfdStart is how long a BFD session takes to come up after its neighbours have met.
	bfdStart = 2500 * time.Millisecond

	// These stand in for the timers of software that cannot be read.
	unknownSettle = 6 * time.Second
	unknownWait   = time.Minute
)

// WaitsOf reads a lab's timers from its configuration. A limit that is not zero takes
// the place of those that say how long a repair may take.
func WaitsOf(n *network.Network, limit time.Duration) Waits {
	read := n.Timers()
	w := Waits{
		Timers: routing.Timers{
			Detection:  read.Detection,
			Hold:       read.Hold + read.Stale,
			Quickest:   read.QuickestBFD,
			Settle:     leastSettle + read.Delay,
			Recovery:   read.Hold + 2*read.Delay + margin,
			Healing:    max(read.Hold, read.Meeting) + 2*read.Delay + 2*margin,
			Restarting: read.Restarting,
			Finest:     routing.DaemonInterval,
			Adapts:     true,
		},
		Converging: read.CarrierMeeting + read.Delay + leastSettle,
	}
	if read.Meeting > 0 && read.Detection == 0 {
		w.Detection = routing.Unknown
	}
	if hasUnknownSoftware(n) {
		w.Settle = max(w.Settle, unknownSettle)
		w.waitFor(max(unknownWait, w.Healing))
	}
	if limit > 0 {
		w.Settle = min(w.Settle, limit)
		w.Restarting = min(w.Restarting, limit)
		w.waitFor(limit)
	}
	w.CarrierMeeting = w.Converging
	w.Meeting = max(w.Converging, min(read.Meeting+read.Delay, w.Healing))
	w.Quiet = w.Settle + read.BackOff
	if read.Detection < read.Hold {
		w.Quiet = max(w.Quiet, bfdStart)
	}
	w.Start = w.Converging + w.Healing
	return w
}

// waitFor puts one limit in the place of timers that are not known.
func (w *Waits) waitFor(limit time.Duration) {
	w.Detection = routing.Unknown
	w.Hold = limit
	w.Recovery = limit
	w.Healing = limit
	w.Converging = limit
}

// hasUnknownSoftware reports whether a router runs something whose timers cannot be read.
func hasUnknownSoftware(n *network.Network) bool {
	return slices.ContainsFunc(n.Nodes, func(node network.Node) bool { return node.Unread })
}

// PerFailure estimates how long one failure and its restoration take to measure.
func (w Waits) PerFailure(silent bool) time.Duration {
	total := w.Settle + w.Quiet + w.Converging/2
	switch {
	case !silent:
		return total
	case w.Detection == routing.Unknown:
		return total + w.Recovery
	}
	return total + w.Detection
}
