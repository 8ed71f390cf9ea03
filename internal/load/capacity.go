package load

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/faultline-net/faultline/topologies"
)

// DefaultCapacity, in bit/s, is every link's when the topology gives none at all.
const DefaultCapacity = 1e9

// Capacities returns each arc's capacity, by ArcID. A link with none has its
// rate limit, or else the median of the other links, or else DefaultCapacity.
func Capacities(g *topologies.Graph) []float64 {
	fallback, _ := fallbackCapacity(g)
	capacity := make([]float64, 0, len(g.Arcs()))
	for _, l := range g.Links() {
		c := cmp.Or(l.Capacity, l.Rate, fallback)
		capacity = append(capacity, c, c)
	}
	return capacity
}

func fallbackCapacity(g *topologies.Graph) (bps float64, missing int) {
	var known []float64
	for _, l := range g.Links() {
		if c := cmp.Or(l.Capacity, l.Rate); c > 0 {
			known = append(known, c)
		}
	}
	if len(known) == 0 {
		return DefaultCapacity, g.NumLinks()
	}
	slices.Sort(known)
	return known[(len(known)-1)/2], g.NumLinks() - len(known)
}

// WithCapacities returns g with Capacities written into its links, and a
// one-line warning if any had to be assumed.
func WithCapacities(g *topologies.Graph) (filled *topologies.Graph, warning string, err error) {
	switch fallback, missing := fallbackCapacity(g); missing {
	case 0:
	case g.NumLinks():
		warning = fmt.Sprintf("%s gives no link capacities: assuming %s for every link", g.Name(), Rate(fallback))
	default:
		warning = fmt.Sprintf("%s gives no capacity for %d of its %d links: assuming %s, the median of the others",
			g.Name(), missing, g.NumLinks(), Rate(fallback))
	}
	capacity := Capacities(g)
	filled, err = g.WithLinks(func(id topologies.LinkID, l *topologies.Link) { l.Capacity = capacity[2*id] })
	return filled, warning, err
}

// Rate writes bit/s for a person, as in "2.5 Gbit/s".
func Rate(bps float64) string {
	prefixes := []string{"", "k", "M", "G", "T"}
	for bps >= 1000 && len(prefixes) > 1 {
		bps, prefixes = bps/1000, prefixes[1:]
	}
	return fmt.Sprintf("%.4g %sbit/s", bps, prefixes[0])
}
