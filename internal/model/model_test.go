package model_test

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/internal/model/modeltest"
	"github.com/faultline-net/faultline/topologies"
)

// arbitraryTables draws tables that deliver, drop and loop. Only a source pushes
// tags or replicates, so that the walker has finitely many paths to list.
func arbitraryTables(t *rapid.T, g *topologies.Graph, dsts int) []*agents.Table {
	tables := agents.NewTables(g)
	swaps := []agents.Stack{{}, {}, agents.Tags(1), agents.Tags(5000)}
	for r, table := range tables {
		ports := len(g.Out(topologies.RouterID(r)))
		if ports == 0 {
			continue
		}
		set := func(key agents.Key) {
			var action agents.Action
			stacks := swaps
			if key.In == agents.Local {
				action.Replicate, stacks = rapid.Bool().Draw(t, "replicate"), append(stacks, agents.Tags(1, 5000), agents.Tags(1, 1, 1))
			}
			for range rapid.IntRange(1, 2).Draw(t, "groups") {
				var group agents.Group
				for range rapid.SampledFrom([]int{1, 1, 1, 2}).Draw(t, "hops") {
					group = append(group, agents.Hop{
						Port: topologies.Port(rapid.IntRange(0, ports-1).Draw(t, "port")), Tags: rapid.SampledFrom(stacks).Draw(t, "tags"),
					})
				}
				action.Groups = append(action.Groups, group)
			}
			table.SetAction(key, action)
		}
		for dst := range topologies.RouterID(dsts) {
			set(agents.To(dst))
		}
		for range rapid.IntRange(3, 10).Draw(t, "entries") {
			key := agents.Key{
				In:  rapid.SampledFrom([]topologies.Port{agents.AnyPort, agents.AnyPort, agents.Local, 0, 1}).Draw(t, "in"),
				Tag: rapid.SampledFrom(swaps[1:]).Draw(t, "tag").Top(),
				Dst: topologies.RouterID(rapid.IntRange(-1, dsts-1).Draw(t, "dst")),
			}
			if key.Tag != agents.Untagged || key.Dst != agents.AnyRouter {
				set(key)
			}
		}
	}
	return tables
}

// journey is one way that a packet, or one copy of it, can go.
type journey struct {
	outcome model.Outcome
	steps   []model.Step
	copy    int
}

// walker lists every journey, and remembers nothing from one to the next.
type walker struct {
	g        *topologies.Graph
	tables   []*agents.Table
	down     []bool
	dst      topologies.RouterID
	journeys []journey
}

func (w *walker) walk(at topologies.RouterID, in topologies.Port, tags []agents.Tag, j journey) {
	key := agents.Key{In: in, Dst: w.dst}
	if len(tags) > 0 {
		key.Tag, tags = tags[0], tags[1:]
	}
	action, found := w.tables[at].Lookup(key)
	if at == w.dst && (key.Tag == agents.Untagged || !found) {
		w.journeys = append(w.journeys, j)
		return
	}
	sent := false
	for i, group := range action.Groups {
		if action.Replicate {
			j.copy = i
		} else if sent {
			break
		}
		for _, hop := range group {
			arc, tags := w.g.Out(at)[hop.Port], append(hop.Tags.List(), tags...)
			if w.down[arc.Link] {
				continue
			}
			sent = true
			step := model.Step{Arc: arc.ID, Tags: agents.Tags(tags...)}
			next := journey{model.Delivered, append(slices.Clone(j.steps), step), j.copy}
			if slices.Contains(j.steps, step) {
				next.outcome = model.Looped
				w.journeys = append(w.journeys, next)
			} else {
				w.walk(arc.To, arc.ToPort, tags, next)
			}
		}
	}
	if !sent {
		j.outcome = model.Dropped
		w.journeys = append(w.journeys, j)
	}
}

// verdict is the worst journey of the best copy. The hops of a loop do not count.
func (w *walker) verdict() (model.Outcome, int) {
	const scale = 1000
	worst := map[int]int{}
	for _, j := range w.journeys {
		worst[j.copy] = max(worst[j.copy], int(j.outcome)*scale+len(j.steps))
	}
	best := 3 * scale
	for _, score := range worst {
		best = min(best, score)
	}
	return model.Outcome(best / scale), best % scale
}

func TestModelAgreesWithAWalkerThatTriesEveryPath(t *testing.T) {
	const dsts = 2
	seen := map[model.Outcome]int{}
	rapid.Check(t, func(t *rapid.T) {
		g := modeltest.Graphs(7).Draw(t, "graph")
		tables := arbitraryTables(t, g, dsts)
		for _, d := range rapid.SliceOfN(modeltest.Damages(g, 2), 5, 5).Draw(t, "damages") {
			network := model.Over(g, tables, d)
			for range 20 {
				src := topologies.RouterID(rapid.IntRange(0, g.NumRouters()-1).Draw(t, "src"))
				w := walker{g: g, tables: tables, down: g.DownLinks(d), dst: topologies.RouterID(rapid.IntRange(0, dsts-1).Draw(t, "dst"))}
				w.walk(src, agents.Local, nil, journey{})
				want, hops := w.verdict()
				seen[want]++
				got, steps := network.Walk(src, w.dst)
				if got != want || network.Outcome(src, w.dst) != want || (want != model.Looped && len(steps) != hops) {
					t.Fatalf("%d to %d is %v in %d hops, want %v in %d", src, w.dst, got, len(steps), want, hops)
				}
				possible := func(steps []model.Step, outcome model.Outcome) bool {
					return slices.ContainsFunc(w.journeys, func(j journey) bool { return j.outcome == outcome && slices.Equal(j.steps, steps) })
				}
				if !possible(steps, got) {
					t.Fatalf("%d to %d cannot be %v along %v", src, w.dst, got, steps)
				}
				for _, j := range w.journeys {
					if !network.Allows(src, w.dst, j.steps, j.outcome) {
						t.Fatalf("%d to %d: %+v is not allowed", src, w.dst, j)
					}
					if j.outcome == model.Looped || len(j.steps) == 0 {
						continue
					}
					stray := slices.Clone(j.steps)
					stray[0].Arc = stray[0].Arc.Reverse()
					if network.Allows(src, w.dst, j.steps, model.Delivered+model.Dropped-j.outcome) || network.Allows(src, w.dst, j.steps, model.Looped) ||
						network.Allows(src, w.dst, j.steps[:len(j.steps)-1], j.outcome) || network.Allows(src, w.dst, stray, j.outcome) {
						t.Fatalf("%d to %d: a false form of %+v is allowed", src, w.dst, j)
					}
				}
			}
		}
	})
	if min(seen[model.Delivered], seen[model.Dropped], seen[model.Looped]) < 100 {
		t.Errorf("the tables drawn hardly test some outcome: %v", seen)
	}
}

func TestALoopThatPushesEverMoreTagsEnds(t *testing.T) {
	g := modeltest.Graph(t, topologies.Link{A: 0, B: 1}, topologies.Link{A: 1, B: 2})
	tables := agents.NewTables(g)
	for _, table := range tables[:2] {
		for tag := range agents.Tag(3) {
			table.Set(agents.Key{In: agents.AnyPort, Tag: tag, Dst: 2}, agents.Group{{Tags: agents.Tags(1, 1)}, {Tags: agents.Tags(2, 2)}})
		}
	}
	if got := model.Over(g, tables, topologies.Damage{}).Outcome(0, 2); got != model.Looped {
		t.Errorf("got %v", got)
	}
}

func TestSettledTablesHoldAfterAFailure(t *testing.T) {
	g := modeltest.Graph(t, topologies.Link{A: 0, B: 1}, topologies.Link{A: 0, B: 1})
	before, after := agents.NewTables(g), agents.NewTables(g)
	before[0].Set(agents.To(1), agents.Group{{Port: 0}})
	after[0].Set(agents.To(1), agents.Group{{Port: 1}})
	plan := &agents.Plan{Tables: before, Signalling: &agents.Signalling{Settled: func(topologies.Damage) []*agents.Table { return after }}}
	for want, d := range []topologies.Damage{{}, {Links: []topologies.LinkID{0}}} {
		if outcome, steps := model.New(g, plan, d).Walk(0, 1); outcome != model.Delivered || steps[0].Arc.Link() != topologies.LinkID(want) {
			t.Errorf("under %+v: %v along %v", d, outcome, steps)
		}
	}
}
