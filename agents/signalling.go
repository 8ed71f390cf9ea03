package agents

import (
	"time"

	"github.com/faultline-net/faultline/topologies"
)

// Signalling is the part of a scheme that runs on the routers: it exchanges
// messages over the links and replaces tables.
type Signalling struct {
	// Start begins the protocol on one router. The router's table from the plan
	// is installed, and all its ports count as up.
	Start func(Host) Protocol
	// Settled returns every router's table once all messages about d have
	// arrived; the model walks these. It may be called concurrently. Nil means
	// that the plan's own tables allow every path that the protocol may choose.
	Settled func(d topologies.Damage) []*Table
	// SettleTime bounds the time from a detected change to the settled tables,
	// link delays included. The harness watches at least this long.
	SettleTime time.Duration
	// Estimate, if set, predicts the longest gap between a flow's arrivals from
	// the time that detection takes. The result shows it beside the measured gap.
	Estimate func(d topologies.Damage, src, dst topologies.RouterID, detection time.Duration) (time.Duration, bool)
}

// Protocol is a scheme's process on one router. Its methods and its timers are
// called one at a time.
type Protocol interface {
	// PortChanged reports what the router's own carrier or BFD found.
	PortChanged(p topologies.Port, up bool)
	// Receive hands over a neighbour's message, which the protocol may keep.
	Receive(p topologies.Port, message []byte)
}

// Host is all that a protocol can see of the network: its own router. Call it
// only from Start, from the Protocol's methods and from their timers.
type Host interface {
	Self() topologies.RouterID
	// Send sends one datagram to the neighbour on p. It may be lost.
	Send(p topologies.Port, message []byte)
	// After calls f once, after d, unless stop is called first.
	After(d time.Duration, f func()) (stop func())
	// Install replaces the router's table. The table must not change afterwards.
	Install(*Table)
	// Load reads a port's counters.
	Load(p topologies.Port) PortLoad
	Now() time.Time
}

// PortLoad is the state of a port's outgoing queue.
type PortLoad struct {
	// SentBytes only grows, and only while the port has a rate limit.
	SentBytes uint64
	// QueuedBytes of QueueLimit are waiting, and they drain at Rate bit/s. All
	// three are zero on a port with no rate limit.
	QueuedBytes, QueueLimit uint64
	Rate                    float64
}
