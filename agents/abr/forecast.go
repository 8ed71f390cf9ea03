package abr

import (
	"context"
	"slices"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/internal/load"
	"github.com/faultline-net/faultline/topologies"
)

const (
	// settleSamples is how many samples M4 is given to settle after a failure.
	settleSamples = 20
	// maxSamples ends the forecast of a network that never comes to rest.
	maxSamples = 200
	// atRest is a move of port.admits too small to show in a weight.
	atRest = 0.5 / maxWeight
)

// forecast runs the routers' own rules on the graph's demands, taken as a fluid,
// to give the model the weights that a lab will arrive at.
type forecast struct {
	*routing
	demands [][]float64
	ports   [][]port // by router
	// intact holds the loads from before the failure, by which backups are chosen.
	intact [][]port
}

func newForecast(abr *routing) *forecast {
	f := &forecast{routing: abr, demands: load.Matrix(abr.g), ports: make([][]port, abr.g.NumRouters())}
	capacities := load.Capacities(abr.g)
	for _, arc := range abr.g.Arcs() {
		f.ports[arc.From] = append(f.ports[arc.From], port{capacity: capacities[arc.ID], admits: 1})
	}
	f.intact = f.ports
	return f
}

// after returns the tables that M4 settles on after d.
func (f *forecast) after(d topologies.Damage) []*agents.Table {
	damaged, down := *f, f.g.DownLinks(d)
	damaged.ports = make([][]port, len(f.ports))
	for r := range f.ports {
		damaged.ports[r] = slices.Clone(f.ports[r])
	}
	for _, arc := range f.g.Arcs() {
		damaged.ports[arc.From][arc.Port].down = down[arc.Link]
	}
	for i := 0; i < settleSamples && damaged.sample(d) > atRest; i++ {
	}
	return damaged.tables()
}

// settle brings the intact network to rest.
func (f *forecast) settle(ctx context.Context) error {
	for i := 0; i < maxSamples && ctx.Err() == nil && f.sample(topologies.Damage{}) > atRest; i++ {
	}
	return ctx.Err()
}

// sample is one interval on every router. It returns the greatest move that M4 made.
func (f *forecast) sample(d topologies.Damage) (moved float64) {
	for _, arc := range f.g.Arcs() {
		f.ports[arc.From][arc.Port].load = 0
	}
	for dst, offered := range f.demands {
		if offered != nil && !d.Dead(topologies.RouterID(dst)) {
			f.carry(topologies.RouterID(dst), slices.Clone(offered))
		}
	}
	if f.method == homeostasis {
		for _, arc := range f.g.Arcs() {
			moved = max(moved, f.ports[arc.From][arc.Port].regulate(f.threshold))
		}
	}
	return moved
}

// carry takes the traffic for dst down its permutation.
func (f *forecast) carry(dst topologies.RouterID, offered []float64) {
	var buf [maxNextHops]float64
	for _, r := range slices.Backward(f.orders[dst][1:]) {
		ports, route := f.ports[r], f.routes[r][dst]
		hops, shares := route.primary, f.split(buf[:], route.primary, ports)
		if !anyLive(hops, ports) {
			hops = nil
			for _, tier := range f.reroute(route.backup, f.intact[r]) {
				if hops = slices.DeleteFunc(tier, func(h nextHop) bool { return ports[h.port].down }); len(hops) > 0 {
					shares = slices.Repeat([]float64{1}, len(hops))
					break
				}
			}
		}
		total := 0.0
		for _, share := range shares {
			total += share
		}
		for i, h := range hops {
			bps := offered[r] * shares[i] / total
			ports[h.port].load += bps
			offered[f.g.Out(r)[h.port].To] += bps
		}
	}
}

func anyLive(hops []nextHop, ports []port) bool {
	return slices.ContainsFunc(hops, func(h nextHop) bool { return !ports[h.port].down })
}

func (f *forecast) tables() []*agents.Table {
	tables := agents.NewTables(f.g)
	for r, routes := range f.routes {
		for dst, route := range routes {
			if len(route.primary) > 0 {
				tables[r].Set(agents.To(topologies.RouterID(dst)), f.entry(route, f.ports[r], f.intact[r])...)
			}
		}
	}
	return tables
}
