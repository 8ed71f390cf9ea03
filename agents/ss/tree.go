package ss

import (
	"slices"

	"github.com/faultline-net/faultline/agents/internal/shortest"
	"github.com/faultline-net/faultline/topologies"
)

const none topologies.ArcID = -1

// tree is the primary tree of a block toward one root, and the backup ports found so far.
type tree struct {
	g    *topologies.Graph
	dist []topologies.Cost
	// order lists the routers from the root down, which is all that the search
	// asks of its sequence (section IV-C).
	order           []topologies.RouterID
	children        [][]topologies.RouterID
	primary, backup []topologies.ArcID
	// black marks the routers that the assumed failure cuts off from the root.
	black []bool
}

// primaryTree takes each router's lowest port among its shortest paths.
func primaryTree(g *topologies.Graph, root topologies.RouterID) *tree {
	paths, n := shortest.To(g, root, nil), g.NumRouters()
	t := &tree{
		g: g, dist: paths.Dist, children: make([][]topologies.RouterID, n), black: make([]bool, n),
		primary: slices.Repeat([]topologies.ArcID{none}, n), backup: slices.Repeat([]topologies.ArcID{none}, n),
	}
	for r := range topologies.RouterID(n) {
		if port := slices.IndexFunc(g.Out(r), paths.Uses); port >= 0 {
			arc := g.Out(r)[port]
			t.primary[r], t.children[arc.To] = arc.ID, append(t.children[arc.To], r)
		}
	}
	t.order = t.subtrees(root)
	return t
}

func (t *tree) parent(n topologies.RouterID) topologies.RouterID { return t.g.Arcs()[t.primary[n]].To }

// subtrees lists the roots and all routers below them, breadth first.
func (t *tree) subtrees(roots ...topologies.RouterID) []topologies.RouterID {
	all := slices.Clone(roots)
	for i := 0; i < len(all); i++ {
		all = append(all, t.children[all[i]]...)
	}
	return all
}

func (t *tree) dye(routers []topologies.RouterID, black bool) {
	for _, r := range routers {
		t.black[r] = black
	}
}

// ssLink is SS_LINK (section III-B).
func (t *tree) ssLink() {
	for _, n := range t.order[1:] {
		t.reconnect(n)
	}
}

// ssNode is SS_NODE (section IV-B), after SS_LINK for the root's children (IV-C).
func (t *tree) ssNode() {
	for _, n := range t.children[t.order[0]] {
		t.reconnect(n)
	}
	for _, n := range t.order[1:] {
		t.black[n] = true
		t.reconnect(t.children[n]...)
		t.black[n] = false
	}
}

// reconnect finds a way out of the subtree of each router that has lost its
// primary port and has no backup port yet. One subtree may leave through another.
func (t *tree) reconnect(orphans ...topologies.RouterID) {
	orphans = slices.DeleteFunc(slices.Clone(orphans), func(n topologies.RouterID) bool { return t.backup[n] != none })
	detached := t.subtrees(orphans...)
	t.dye(detached, true)
	for range orphans {
		exit := t.exit(detached)
		if exit == none {
			break // a bridge
		}
		n := t.g.Arcs()[exit].From
		t.backup[n] = exit
		for ; !slices.Contains(orphans, n); n = t.parent(n) {
			t.backup[t.parent(n)] = t.primary[n].Reverse()
		}
		t.dye(t.subtrees(n), false)
	}
	t.dye(detached, false)
}

// exit finds the first black router that has a white neighbour, and returns its
// arc to the one on the cheapest way to the root.
func (t *tree) exit(detached []topologies.RouterID) topologies.ArcID {
	for _, n := range detached {
		if !t.black[n] {
			continue
		}
		best, cost := none, topologies.Infinite
		for _, arc := range t.g.Out(n) {
			if c := arc.Cost + t.dist[arc.To]; !t.black[arc.To] && arc.ID != t.primary[n] && c < cost {
				best, cost = arc.ID, c
			}
		}
		if best != none {
			return best
		}
	}
	return none
}
