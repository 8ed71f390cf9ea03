// Package load sets traffic against link capacities: utilisation, Fortz and
// Thorup's cost, shortest-path loads, and the scaling and checking of demands.
// Traffic is a slice of bit/s indexed by ArcID, as model.Network.Spread gives it.
package load

import (
	"errors"
	"slices"

	"github.com/faultline-net/faultline/topologies"
)

// ErrNoDemands is the error of everything that needs traffic and finds none.
var ErrNoDemands = errors.New("there are no demands to route (give some with --demands FILE, gravity or uniform)")

// Require returns ErrNoDemands unless g has a demand above zero.
func Require(g *topologies.Graph) error {
	if !slices.ContainsFunc(g.Demands(), func(d topologies.Demand) bool { return d.Rate > 0 }) {
		return ErrNoDemands
	}
	return nil
}

// Meter judges traffic on one graph. It is safe for concurrent use.
type Meter struct {
	capacity    []float64
	uncongested float64
}

// NewMeter returns the meter for g's capacities and demands.
func NewMeter(g *topologies.Graph) *Meter {
	m := &Meter{capacity: Capacities(g)}
	for _, bps := range Shortest(g, slices.Repeat([]topologies.Cost{1}, len(g.Arcs()))) {
		m.uncongested += bps
	}
	return m
}

// Utilisation returns each arc's share of its capacity, where 1 is a full link.
func (m *Meter) Utilisation(bps []float64) []float64 {
	u := make([]float64, len(bps))
	for a := range bps {
		u[a] = bps[a] / m.capacity[a]
	}
	return u
}

// Max returns the highest utilisation.
func (m *Meter) Max(bps []float64) float64 {
	most := 0.0
	for a := range bps {
		most = max(most, bps[a]/m.capacity[a])
	}
	return most
}

// Cost returns Fortz and Thorup's cost, divided by that of the graph's demands
// on uncongested fewest-hop paths. It is 0 if no demand can be routed at all.
func (m *Meter) Cost(bps []float64) float64 {
	if m.uncongested == 0 {
		return 0
	}
	sum := 0.0
	for a := range bps {
		sum += ArcCost(bps[a], m.capacity[a])
	}
	return sum / m.uncongested
}

// ArcCost is Fortz and Thorup's cost of one arc: equation 6.7 of Kvalbein's
// "Fast network recovery". Being convex, it is the highest of its six lines.
func ArcCost(bps, capacity float64) float64 {
	third := capacity / 3
	if bps <= third {
		return bps
	}
	return max(3*bps-2*third, 10*bps-16*third, 70*bps-178*third, 500*bps-1468*third, 5000*bps-16318*third)
}
