// Package rpr is the protection of a Resilient Packet Ring (IEEE 802.17) as
// Kvalbein describes it in Fast Network Recovery, chapter 3: steering, wrapping
// and context containment (3.2), and the Automatic, Receiver and Selective Discard
// methods for strict order (3.4). The thesis's nodes are routers here.
package rpr

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/internal/flood"
	"github.com/faultline-net/faultline/topologies"
)

// Schemes lists the package's one scheme.
func Schemes() []agents.Scheme {
	return []agents.Scheme{{
		Name:      "rpr",
		Summary:   "Resilient Packet Ring: steer or wrap traffic onto the other ringlet",
		Guarantee: guarantee().Statement,
		Configure: func(o *agents.Options) agents.Planner { return readOptions(o).plan },
	}}
}

func guarantee() agents.Guarantee {
	promise := agents.AnyFailures()
	promise.Statement += ", and no loops"
	promise.LoopFree = func(topologies.Damage) bool { return true }
	return promise
}

// order is the way in which packets are kept in order.
type order string

const (
	relaxed   order = "relaxed"
	strict    order = "strict"
	automatic order = "automatic"
	receiver  order = "receiver"
	selective order = "selective"
)

// contains reports whether routers stop all traffic after a change.
func (o order) contains() bool { return o == strict || o == automatic }

// filters reports whether the destination chooses what to discard.
func (o order) filters() bool { return o == receiver || o == selective }

type options struct {
	wraps, steers bool
	order         order
	holdOff       time.Duration
	containment   time.Duration
	// stqSize, in bytes, and the share of a link that classes A and B take, are
	// the inputs of equation 3.2.
	stqSize  int
	reserved float64
}

func readOptions(o *agents.Options) options {
	mode := o.Choice("mode", []string{"steer", "wrap", "wrap-steer"},
		"sources change ringlet, the routers beside the failure turn packets round, or first one and then the other")
	c := options{
		order: order(o.Choice("order", []string{string(relaxed), string(strict), string(automatic), string(receiver), string(selective)},
			"how packets are kept in order; only relaxed packets are wrapped")),
		holdOff:     o.Duration("holdoff", 0, "how long a port must stay down before the ring reacts"),
		containment: o.Duration("containment", 40*time.Millisecond, "the context containment period of strict, receiver and selective"),
		stqSize:     o.Int("stq", 256_000, 1, 1<<30, "for automatic, the size of a transit queue in bytes"),
		reserved:    o.Float("reserved", 0.2, 0, 0.99, "for automatic, the share of a link that goes before the transit queue"),
	}
	c.wraps, c.steers = mode != "steer" && c.order == relaxed, mode != "wrap"
	if mode == "wrap" && c.order != relaxed {
		o.Reject(fmt.Errorf("mode=wrap cannot protect order=%s, as strict-order packets are never wrapped (use mode=steer or order=relaxed)", c.order))
	}
	if o.Given("containment") && (c.order == relaxed || c.order == automatic) {
		o.Reject(fmt.Errorf("option containment has no effect with order=%s (use order=strict, receiver or selective)", c.order))
	}
	if (o.Given("stq") || o.Given("reserved")) && c.order != automatic {
		o.Reject(fmt.Errorf("options stq and reserved have no effect with order=%s (use order=automatic)", c.order))
	}
	return c
}

// network is what every router is configured with. It never changes.
type network struct {
	*ring
	options
	// intact holds the tables for when nothing is down.
	intact []*agents.Table
}

func (c options) plan(ctx context.Context, g *topologies.Graph) (*agents.Plan, error) {
	r, err := newRing(g)
	if err != nil {
		return nil, err
	}
	n := &network{ring: r, options: c}
	switch {
	case c.order == automatic:
		n.containment = c.drainTime(g)
	case c.order.filters():
		// Nothing stops packets from the old context, so they last longer.
		n.containment += r.circumference()
	}
	whole := make(image, g.NumLinks())
	for self := range topologies.RouterID(g.NumRouters()) {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		n.intact = append(n.intact, n.table(self, whole))
	}
	plan := &agents.Plan{
		Tables:     n.intact,
		Guarantee:  guarantee(),
		Signalling: &agents.Signalling{Start: n.start, Settled: n.settled, SettleTime: n.settleTime(), Estimate: n.disruption},
	}
	if c.order != relaxed {
		plan.Figures.More = []agents.Figure{{Name: "containment_ms", Value: float64(n.containment) / float64(time.Millisecond)}}
	}
	return plan, nil
}

// drainTime is equation 3.2: the longest that a transit queue takes to empty, on
// the slowest link.
func (c options) drainTime(g *topologies.Graph) time.Duration {
	const unlimitedRate = 1e9 // the thesis's example
	rate := math.Inf(1)
	for _, l := range g.Links() {
		if l.Rate > 0 {
			rate = min(rate, l.Rate)
		}
	}
	if math.IsInf(rate, 1) {
		rate = unlimitedRate
	}
	stqSize := 8 * float64(c.stqSize)
	highThreshold := stqSize / 4
	return time.Duration(math.Round((stqSize + highThreshold) / (rate * (1 - c.reserved)) * float64(time.Second)))
}

func (n *network) settled(d topologies.Damage) []*agents.Table {
	down, tables := image(n.g.DownLinks(d)), make([]*agents.Table, n.g.NumRouters())
	for r := range tables {
		tables[r] = n.table(topologies.RouterID(r), down)
	}
	return tables
}

func (n *network) settleTime() time.Duration {
	total, entries := n.holdOff+flood.Bound(n.g, 0), n.g.NumRouters()
	if n.order != relaxed {
		total += n.containment
	}
	if n.order.contains() {
		var exchange time.Duration
		for _, l := range n.g.Links() {
			exchange = max(exchange, flood.Patience(l))
		}
		total += exchange
		// Every entry goes and comes back, for each link of a failed router.
		entries = 4 * n.intact[0].Len()
	}
	return total + flood.InstallBound(n.g, entries)
}

// disruption is equation 3.1: the time for which nothing arrives at dst. Where
// the thesis leaves a case to its text, so does the sum: the hold-off timer and
// context containment are added, and a wrap point acts in the source's place.
func (n *network) disruption(d topologies.Damage, src, dst topologies.RouterID, detection time.Duration) (time.Duration, bool) {
	down := image(n.g.DownLinks(d))
	primary := n.shortest(src, dst)
	if n.ringlets(src, down)[dst] != primary.opposite() {
		return 0, false
	}
	// The way back from dst to the failure is FD.
	sf, fd := n.delay(src, primary, dst, down), n.delay(dst, primary.opposite(), src, down)
	sdNew := n.delay(src, primary.opposite(), dst, down)
	total := detection + n.holdOff + sf + sdNew - fd
	switch {
	case !n.steers:
		// On past dst to the far wrap point, and back.
		total += 2 * fd
	case n.order.contains():
		total += n.containment
	}
	return max(total, 0), true
}
