package flood

import (
	"slices"
	"time"

	"github.com/faultline-net/faultline/topologies"
)

// What the bounds allow for a lab's slowness.
const (
	// hopAllowance covers a late timer and the handling of one message.
	hopAllowance = 2 * time.Millisecond
	// stallAllowance covers a machine that stands still now and then.
	stallAllowance = 20 * time.Millisecond
	// entryAllowance covers the change of one entry in the kernel.
	entryAllowance = 10 * time.Microsecond
)

// steadyTries is how often an update is sent before the wait between tries doubles.
const steadyTries = 8

// Patience is how long to wait for an answer over l before asking again.
func Patience(l topologies.Link) time.Duration { return 2*(l.Delay+l.Jitter) + stallAllowance }

// Bound is the longest that news takes to reach every router that it can, from
// when both ends of a link have noticed a change. It holds under any damage, which
// can leave a path through all routers. If links lose packets, it allows for
// several retransmissions, and bad luck can exceed it.
func Bound(g *topologies.Graph, delay time.Duration) time.Duration {
	var hops []time.Duration
	var retries time.Duration
	for _, l := range g.Links() {
		hops = append(hops, l.Delay+l.Jitter+delay+hopAllowance)
		if l.Loss > 0 {
			retries = max(retries, steadyTries*Patience(l))
		}
	}
	if len(hops) == 0 {
		return 0
	}
	slices.Sort(hops)
	slices.Reverse(hops)
	// A restored link is crossed once more, for its ends to agree.
	total := hops[0] + stallAllowance + retries
	for _, hop := range hops[:min(len(hops), g.NumRouters()-1)] {
		total += hop
	}
	return total
}

// InstallBound is the time to allow for every router to change that many entries.
// A lab's routers share a machine, so at worst they take turns.
func InstallBound(g *topologies.Graph, entries int) time.Duration {
	return hopAllowance + time.Duration(g.NumRouters()*entries)*entryAllowance
}
