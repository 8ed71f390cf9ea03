package modeltest

import (
	"path/filepath"
	"reflect"
	"slices"
	"testing"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/internal/testenv"
	"github.com/faultline-net/faultline/topologies"
)

// Load returns the topology that spec names.
func Load(t T, spec string) *topologies.Graph {
	t.Helper()
	g, err := topologies.Load(spec)
	if err != nil {
		t.Fatalf("%v", err)
	}
	return g
}

// Zoo returns every network of the Topology Zoo.
func Zoo(t testing.TB) []*topologies.Graph {
	t.Helper()
	dir := testenv.Data(t, "zoo-graphml")
	files, err := filepath.Glob(filepath.Join(dir, "*.graphml"))
	if err != nil || len(files) != 276 {
		t.Fatalf("found %d of the 276 Zoo networks in %s (error: %v)", len(files), dir, err)
	}
	var all []*topologies.Graph
	for _, file := range files {
		all = append(all, Load(t, file))
	}
	return all
}

// CheckRepairs fails the test unless every flow that a damage leaves connected is
// delivered. It is much faster than Check, as it walks only from the routers that
// lose a next hop. That covers every flow, provided that a router of the intact
// network treats a packet in transit as it treats its own, which is checked too.
func CheckRepairs(t T, g *topologies.Graph, plan *agents.Plan, damages ...topologies.Damage) {
	t.Helper()
	Check(t, g, plan, agents.Guarantee{})
	carries := make([][]topologies.RouterID, len(g.Arcs())) // the destinations routed over each arc
	for r, table := range plan.Tables {
		for dst := range topologies.RouterID(g.NumRouters()) {
			action, _ := table.Lookup(agents.Key{In: agents.Local, Dst: dst})
			if len(action.Groups) == 0 {
				continue
			}
			for _, hop := range action.Groups[0] {
				arc := g.Out(topologies.RouterID(r))[hop.Port]
				carries[arc.ID] = append(carries[arc.ID], dst)
				own, _ := plan.Tables[arc.To].Lookup(agents.Key{In: agents.Local, Dst: dst})
				transit, _ := plan.Tables[arc.To].Lookup(agents.Key{In: arc.ToPort, Tag: hop.Tags.Top(), Dst: dst})
				if hop.Tags.Depth() > 0 || !reflect.DeepEqual(own, transit) {
					t.Fatalf("%s: router %d treats packets in transit to %d unlike its own", g.Name(), arc.To, dst)
				}
			}
		}
	}
	for _, d := range damages {
		network, component, down := model.New(g, plan, d), g.Components(d), g.DownLinks(d)
		for _, arc := range g.Arcs() {
			if !down[arc.Link] {
				continue
			}
			if i := slices.IndexFunc(carries[arc.ID], func(dst topologies.RouterID) bool {
				return component[arc.From] == component[dst] && network.Outcome(arc.From, dst) != model.Delivered
			}); i >= 0 {
				outcome, steps := network.Walk(arc.From, carries[arc.ID][i])
				t.Fatalf("%s under %+v: flow %d to %d %v along %v",
					g.Name(), d, arc.From, carries[arc.ID][i], outcome, model.Routers(g, arc.From, steps))
			}
		}
	}
}

// Graph builds a graph from its links.
func Graph(t T, links ...topologies.Link) *topologies.Graph {
	t.Helper()
	var last topologies.RouterID
	for _, l := range links {
		last = max(last, l.A, l.B)
	}
	g, err := topologies.New("example", make([]topologies.Router, last+1), links)
	if err != nil {
		t.Fatalf("%v", err)
	}
	return g
}

// Expect fails the test unless, under d, the flow from the path's first router to
// dst takes that path and meets that fate.
func Expect(t T, g *topologies.Graph, plan *agents.Plan, d topologies.Damage, dst topologies.RouterID, want model.Outcome, path ...topologies.RouterID) {
	t.Helper()
	outcome, steps := model.New(g, plan, d).Walk(path[0], dst)
	if got := model.Routers(g, path[0], steps); outcome != want || !slices.Equal(got, path) {
		t.Fatalf("under %+v the flow to %d is %v along %v, want %v along %v", d, dst, outcome, got, want, path)
	}
}
