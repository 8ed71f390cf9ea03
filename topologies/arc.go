package topologies

import "math"

// ArcID names one direction of a link: 2×link from A to B, 2×link+1 back.
type ArcID int32

// Link returns the link that the arc runs along.
func (a ArcID) Link() LinkID { return LinkID(a / 2) }

// Reverse returns the opposite direction of the same link.
func (a ArcID) Reverse() ArcID { return a ^ 1 }

// Arc is one direction of a link.
type Arc struct {
	ID       ArcID
	Link     LinkID
	From, To RouterID
	// Port is where the arc leaves From, and ToPort where it enters To.
	Port, ToPort Port
	Cost         Cost
}

// Cost is a routing weight in thousandths. It is whole so that equal paths tie exactly.
type Cost int64

const (
	// UnitCost is the cost of a link of weight 1.
	UnitCost Cost = 1000
	// Infinite is the cost of an unusable arc and the distance to an unreachable
	// router. Three of them can be added without overflow.
	Infinite Cost = math.MaxInt64 / 4

	minWeight = 1 / float64(UnitCost)
	maxWeight = 1e9
)

func (g *Graph) addArcs(id LinkID, l Link) {
	cost := func(w float64) Cost { return Cost(math.Round(w * float64(UnitCost))) }
	pa, pb := Port(len(g.out[l.A])), Port(len(g.out[l.B]))
	there := Arc{ID: ArcID(2 * id), Link: id, From: l.A, To: l.B, Port: pa, ToPort: pb, Cost: cost(l.Weight)}
	back := Arc{ID: ArcID(2*id + 1), Link: id, From: l.B, To: l.A, Port: pb, ToPort: pa, Cost: cost(l.ReverseWeight)}
	g.arcs = append(g.arcs, there, back)
	g.costs = append(g.costs, there.Cost, back.Cost)
	g.out[l.A] = append(g.out[l.A], there)
	g.out[l.B] = append(g.out[l.B], back)
}

// Arcs lists both directions of every link, indexed by ArcID.
func (g *Graph) Arcs() []Arc { return g.arcs }

// Out lists the arcs that leave r, indexed by Port.
func (g *Graph) Out(r RouterID) []Arc { return g.out[r] }
