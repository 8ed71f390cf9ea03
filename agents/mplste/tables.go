package mplste

import (
	"cmp"
	"math"
	"slices"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/internal/flood"
	"github.com/faultline-net/faultline/agents/internal/lsp"
	"github.com/faultline-net/faultline/topologies"
)

const (
	// maxPaths is the most LSPs that a pair uses at once. It is this scheme's own
	// choice, which bounds the labels and the time of an iteration.
	maxPaths = 16
	// parts is what a pair's weights add up to, but for rounding.
	parts = 10_000
)

// round makes the shares ones that weights can express. It keeps a pair's largest
// paths, and leaves the others as backup paths.
func (p *pair) round() {
	slices.SortStableFunc(p.routes, func(a, b route) int { return cmp.Compare(b.share, a.share) })
	total := 0.0
	for i := range p.routes {
		r := &p.routes[i]
		if r.share = math.Round(r.share * parts); i >= maxPaths {
			r.share = 0
		}
		total += r.share
	}
	for i := range p.routes {
		p.routes[i].share /= total
	}
}

// network is every LSP, laid in advance, and which of them each ingress uses when.
// After the plan is made it is only read.
type network struct {
	g      *topologies.Graph
	tables []*agents.Table
	labels *lsp.Labels
	// bundles is indexed by ingress, then egress.
	bundles [][]bundle
	// workingPaths is |A|, and recoveryPaths is the number of the other LSPs.
	workingPaths, recoveryPaths int
}

// bundle is the LSPs of one pair.
type bundle struct {
	paths   []path
	hops    []agents.Hop
	working []weighted
	// under holds the choices that differ from working, by index in singleFailures.
	under map[int][]weighted
}

type weighted struct {
	lsp    int32
	weight uint16
}

func newNetwork(working *routing) *network {
	g := working.g
	n := &network{g: g, tables: agents.NewTables(g), bundles: make([][]bundle, g.NumRouters())}
	n.labels = lsp.New(g, n.tables)
	for r := range n.bundles {
		n.bundles[r] = make([]bundle, g.NumRouters())
	}
	for _, p := range working.pairs {
		b := &n.bundles[p.Src][p.Dst]
		b.working, b.under = n.lay(b, p), map[int][]weighted{}
		n.workingPaths += len(b.working)
		n.tables[p.Src].Set(agents.To(p.Dst), b.group(b.working))
	}
	n.recoveryPaths = 0
	return n
}

// lay sets up the LSPs that the rounded pair uses and the bundle lacks.
func (n *network) lay(b *bundle, p pair) []weighted {
	var choice []weighted
	for _, r := range p.routes {
		if r.share == 0 {
			continue
		}
		i := slices.IndexFunc(b.paths, func(known path) bool { return slices.Equal(known, r.path) })
		if i < 0 {
			i, b.paths, b.hops = len(b.paths), append(b.paths, r.path), append(b.hops, n.labels.Lay(r.path))
			n.recoveryPaths++
		}
		choice = append(choice, weighted{int32(i), uint16(math.Round(r.share * parts))})
	}
	if len(choice) == 1 {
		choice[0].weight = 1
	}
	slices.SortFunc(choice, func(a, b weighted) int { return cmp.Compare(a.lsp, b.lsp) })
	return choice
}

// protect records the routing for one of the singleFailures.
func (n *network) protect(failure int, r *routing) {
	for _, p := range r.pairs {
		p.round()
		b := &n.bundles[p.Src][p.Dst]
		if choice := n.lay(b, p); !slices.Equal(choice, b.working) {
			b.under[failure] = choice
		}
	}
}

func (b *bundle) group(choice []weighted) agents.Group {
	group := make(agents.Group, len(choice))
	for i, c := range choice {
		group[i] = b.hops[c.lsp]
		group[i].Weight = c.weight
	}
	return group
}

// choose returns the LSPs planned for the failure, less any that are down. If
// that leaves none, it takes the shortest LSP that is whole, if there is one.
func (b *bundle) choose(failure int, down []bool) []weighted {
	choice, planned := b.under[failure]
	if !planned {
		choice = b.working
	}
	broken := func(c weighted) bool { return b.paths[c.lsp].crosses(down) }
	if !slices.ContainsFunc(choice, broken) {
		return choice
	}
	if choice = slices.DeleteFunc(slices.Clone(choice), broken); len(choice) > 0 {
		return choice
	}
	for i, p := range b.paths {
		if !p.crosses(down) && (len(choice) == 0 || len(p) < len(b.paths[choice[0].lsp])) {
			choice = []weighted{{int32(i), 1}}
		}
	}
	return choice
}

// table returns the table of a router that knows those links to be down.
func (n *network) table(self topologies.RouterID, known []topologies.LinkID) *agents.Table {
	// News from beyond a partition may be stale or missing, so it must not count.
	component := n.g.Components(topologies.Damage{Links: known})
	near := func(r topologies.RouterID) bool { return component[r] == component[self] }
	known = slices.DeleteFunc(slices.Clone(known), func(l topologies.LinkID) bool {
		return !near(n.g.Links()[l].A) && !near(n.g.Links()[l].B)
	})
	table := n.tables[self]
	if len(known) == 0 {
		return table
	}
	failure, down := n.diagnose(known, near), n.g.DownLinks(topologies.Damage{Links: known})
	for dst := range n.bundles[self] {
		b := &n.bundles[self][dst]
		if choice := b.choose(failure, down); !slices.Equal(choice, b.working) {
			if table == n.tables[self] {
				table = table.Clone()
			}
			table.Set(agents.To(topologies.RouterID(dst)), b.group(choice))
		}
	}
	return table
}

// diagnose returns the one of the singleFailures that explains the links, or -1.
// A router counts as dead when it is out of reach and all of them are its own.
func (n *network) diagnose(down []topologies.LinkID, near func(topologies.RouterID) bool) int {
	if len(down) == 1 {
		return int(down[0])
	}
	links := n.g.Links()
	for _, r := range []topologies.RouterID{links[down[0]].A, links[down[0]].B} {
		if !near(r) && !slices.ContainsFunc(down, func(l topologies.LinkID) bool { return links[l].A != r && links[l].B != r }) {
			return len(links) + int(r)
		}
	}
	return -1
}

// signalling floods each fault, and every ingress then changes to the LSPs for it.
func (n *network) signalling() *agents.Signalling {
	return &agents.Signalling{
		Start: func(h agents.Host) agents.Protocol {
			return flood.New(h, n.g, 0, func(down []topologies.LinkID) { h.Install(n.table(h.Self(), down)) })
		},
		Settled: func(d topologies.Damage) []*agents.Table {
			var down []topologies.LinkID
			for l, isDown := range n.g.DownLinks(d) {
				if isDown {
					down = append(down, topologies.LinkID(l))
				}
			}
			tables := make([]*agents.Table, len(n.tables))
			for r := range tables {
				tables[r] = n.table(topologies.RouterID(r), down)
			}
			return tables
		},
		// A dead router's links are reported one by one, and each report may change every entry.
		SettleTime: flood.Bound(n.g, 0) + flood.InstallBound(n.g, n.g.NumRouters()*maxDegree(n.g)),
	}
}

func maxDegree(g *topologies.Graph) int {
	most := 0
	for r := range topologies.RouterID(g.NumRouters()) {
		most = max(most, len(g.Out(r)))
	}
	return most
}
