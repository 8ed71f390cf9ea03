package abr

import (
	"cmp"
	"math"
	"slices"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/topologies"
)

// port is what a router knows of one of its links.
type port struct {
	down           bool
	load, capacity float64 // bit/s
	// admits is the part of the traffic offered to the port that M4 lets it keep.
	admits float64
}

// gain is the power of the error by which one sample scales port.admits. Fixed
// steps would swing on a thin link that is offered the residue of a thick one.
const gain = 0.75

// utilisation is at most 1, since a router counts only what the link has sent.
func (p *port) utilisation() float64 { return min(1, p.load/p.capacity) }

// regulate steers the port towards the threshold, and returns the relative change.
// The thesis places each new flow, but a kernel hashes flows by weight, so here
// it is the weights that follow the load.
func (p *port) regulate(threshold float64) float64 {
	was := p.admits
	factor := min(2, math.Pow(threshold/p.utilisation(), gain))
	p.admits = min(1, max(1./maxWeight, was*factor))
	return math.Abs(p.admits/was - 1)
}

func (h nextHop) distance() float64 { return float64(h.length) / float64(topologies.UnitCost) }

// ties counts the leading hops that have the same rank as the first.
func ties(hops []nextHop, rank func(nextHop) float64) int {
	n := 0
	for n < len(hops) && rank(hops[n]) == rank(hops[0]) {
		n++
	}
	return n
}

// split returns each primary next hop's share of the traffic, in buf if they fit.
// The shares need not add up to 1, and a port that is down has none.
func (s *solution) split(buf []float64, primary []nextHop, ports []port) []float64 {
	shares := buf[:0]
	residue, capacity := 1.0, 0.0
	for _, h := range primary {
		p, share := &ports[h.port], 0.0
		switch {
		case p.down:
		case s.method == equal:
			share = 1
		case s.method == proportional:
			share = 1 / h.distance()
		case s.method == exponential:
			share = math.Exp(primary[0].distance() - h.distance())
		default:
			share = residue * p.admits
			residue, capacity = residue-share, capacity+p.capacity
		}
		shares = append(shares, share)
	}
	if s.method != homeostasis || capacity == 0 {
		return shares
	}
	// The thesis does not say where traffic goes when every path is at the threshold.
	for i, h := range primary {
		if p := &ports[h.port]; !p.down {
			shares[i] += residue * p.capacity / capacity
		}
	}
	least := slices.Max(shares) / maxWeight // no weight is zero
	for i, h := range primary {
		if !ports[h.port].down {
			shares[i] = max(shares[i], least)
		}
	}
	return shares
}

// reroute sorts backup next hops into tiers. A router spreads traffic evenly over
// the first tier that has a live port.
func (s *solution) reroute(backup []nextHop, ports []port) (tiers [][]nextHop) {
	rank := nextHop.distance
	switch s.strategy {
	case leastLoaded:
		rank = func(h nextHop) float64 { return (ports[h.port].utilisation() - 1) * ports[h.port].capacity }
	case kLeastLoaded:
		rank = func(h nextHop) float64 { return ports[h.port].utilisation() }
	}
	rest := slices.Clone(backup)
	slices.SortStableFunc(rest, func(a, b nextHop) int { return cmp.Compare(rank(a), rank(b)) })
	for len(rest) > 0 {
		n := min(s.alternates, len(rest))
		if s.strategy == shortestAlternates || s.strategy == leastLoaded {
			n = ties(rest, rank)
		}
		tiers, rest = append(tiers, rest[:n]), rest[n:]
	}
	return tiers
}

// maxWeight is the greatest weight that the data planes take.
const maxWeight = 256

// primaryGroups turns a split into weights. Hops whose share is too small for a
// weight wait in later groups.
func (s *solution) primaryGroups(primary []nextHop, ports []port) (groups []agents.Group) {
	hops, shares := slices.Clone(primary), s.split(nil, primary, ports)
	for len(hops) > 0 {
		var group agents.Group
		most, waiting := slices.Max(shares), 0
		if most == 0 {
			most, shares[0] = 1, 1
		}
		for i, h := range hops {
			if w := uint16(math.Round(maxWeight * (shares[i] / most))); w > 0 {
				group = append(group, agents.Hop{Port: h.port, Weight: w})
			} else {
				hops[waiting], shares[waiting] = h, shares[i]
				waiting++
			}
		}
		groups, hops, shares = append(groups, group), hops[:waiting], shares[:waiting]
	}
	return groups
}

func (s *solution) backupGroups(backup []nextHop, ports []port) (groups []agents.Group) {
	for _, tier := range s.reroute(backup, ports) {
		var group agents.Group
		for _, h := range tier {
			group = append(group, agents.Hop{Port: h.port, Weight: maxWeight})
		}
		groups = append(groups, group)
	}
	return groups
}

// merge makes one group in which the later groups have the least weight.
func merge(groups []agents.Group) []agents.Group {
	if len(groups) == 0 {
		return nil
	}
	all := slices.Concat(groups...)
	for i := len(groups[0]); i < len(all); i++ {
		all[i].Weight = 1
	}
	// In a fixed order, a small change of weights moves few flows.
	slices.SortFunc(all, func(a, b agents.Hop) int { return cmp.Compare(a.Port, b.Port) })
	return []agents.Group{all}
}

// entry returns a route's groups. Primaries are split by the ports as they are
// now, and backups chosen by the ports as they were before any failure. Load
// changes only weights, so the plan's tables allow every path that a lab takes.
func (s *solution) entry(r route, now, before []port) []agents.Group {
	primary, backup := s.primaryGroups(r.primary, now), s.backupGroups(r.backup, before)
	if s.method == homeostasis {
		primary = merge(primary)
	}
	if s.reroutesByLoad() {
		backup = merge(backup)
	}
	groups := slices.Concat(primary, backup)
	for _, group := range groups {
		// Equal weights become those of plain ECMP.
		if !slices.ContainsFunc(group, func(h agents.Hop) bool { return h.Weight != maxWeight }) {
			for i := range group {
				group[i].Weight = 1
			}
		}
	}
	return groups
}
