package agents_test

import (
	"cmp"
	"maps"
	"reflect"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/internal/model/modeltest"
	"github.com/faultline-net/faultline/topologies"
)

func newTable(t modeltest.T) *agents.Table { return agents.NewTable(modeltest.Load(t, "ring:3")) }

func by(port topologies.Port) agents.Group { return agents.Group{{Port: port, Weight: 1}} }

func TestTableHoldsWhatAMapWould(t *testing.T) {
	keys := rapid.Custom(func(t *rapid.T) agents.Key {
		return agents.Key{
			In:  topologies.Port(rapid.IntRange(-2, 1).Draw(t, "in")),
			Tag: rapid.SampledFrom([]agents.Tag{0, 1, 70, 999_999}).Draw(t, "tag"),
			Dst: topologies.RouterID(rapid.IntRange(-1, 2).Draw(t, "dst")),
		}
	})
	// Few values, so that actions often differ in one respect only.
	hops := rapid.Custom(func(t *rapid.T) agents.Hop {
		return agents.Hop{
			Port:   topologies.Port(rapid.IntRange(0, 1).Draw(t, "port")),
			Tags:   rapid.SampledFrom([]agents.Stack{{}, agents.Tags(1), agents.Tags(2), agents.Tags(1, 1)}).Draw(t, "tags"),
			Weight: rapid.Uint16Range(1, 2).Draw(t, "weight"),
		}
	})
	rapid.Check(t, func(t *rapid.T) {
		table, want := newTable(t), map[agents.Key]agents.Action{}
		for _, key := range rapid.SliceOfN(keys, 0, 60).Draw(t, "keys") {
			action := agents.Action{Replicate: rapid.Bool().Draw(t, "replicate")}
			for _, group := range rapid.SliceOfN(rapid.SliceOfN(hops, 1, 2), 0, 2).Draw(t, "groups") {
				action.Groups = append(action.Groups, group)
			}
			table.SetAction(key, action)
			want[key] = action
		}
		if got := maps.Collect(table.Clone().All()); !reflect.DeepEqual(got, want) || table.Len() != len(want) {
			t.Fatalf("the table has %d entries %v, want %v", table.Len(), got, want)
		}
		var order []agents.Key
		for key := range table.All() {
			order = append(order, key)
		}
		if !slices.IsSortedFunc(order, func(a, b agents.Key) int {
			return cmp.Or(cmp.Compare(a.Tag, b.Tag), cmp.Compare(a.In, b.In), cmp.Compare(a.Dst, b.Dst))
		}) {
			t.Fatalf("All is out of order: %v", order)
		}
		key := keys.Draw(t, "key")
		exact, has := want[key]
		if got, ok := table.Get(key); ok != has || !reflect.DeepEqual(got, exact) {
			t.Fatalf("Get(%v) = %v, %v", key, got, ok)
		}
	})
}

func TestLookupPrefersTheDestinationThenThePort(t *testing.T) {
	table, packet := newTable(t), agents.Key{In: 1, Tag: 7, Dst: 2}
	table.Set(agents.To(2), by(9))
	table.Set(agents.Key{In: 0, Tag: 7, Dst: 2}, by(9))
	table.Set(agents.Key{In: 1, Tag: 7, Dst: 1}, by(9))
	if got, ok := table.Lookup(packet); ok {
		t.Fatalf("an entry for another tag, port or destination matched: %v", got)
	}
	for i, key := range []agents.Key{
		{In: agents.AnyPort, Tag: 7, Dst: agents.AnyRouter}, {In: 1, Tag: 7, Dst: agents.AnyRouter}, {In: agents.AnyPort, Tag: 7, Dst: 2}, packet,
	} {
		table.Set(key, by(topologies.Port(i)))
		if got, ok := table.Lookup(packet); !ok || got.Groups[0][0].Port != topologies.Port(i) {
			t.Errorf("after setting %v: got %v", key, got)
		}
	}
}

func TestSetCopiesAndTidies(t *testing.T) {
	table, group := newTable(t), agents.Group{{Port: 1}}
	table.Set(agents.To(1), nil, group, agents.Group{})
	group[0].Port = 0
	if got, _ := table.Get(agents.To(1)); !reflect.DeepEqual(got.Groups, []agents.Group{by(1)}) {
		t.Errorf("got %v", got)
	}
}

func TestACloneChangesAlone(t *testing.T) {
	table, tagged := newTable(t), agents.Key{In: 0, Tag: 3, Dst: 1}
	table.Set(agents.To(1), by(0))
	table.Set(tagged, by(0))
	before := maps.Collect(table.All())
	clone := table.Clone()
	for _, key := range []agents.Key{agents.To(1), agents.To(2), tagged, {In: 1, Tag: 4, Dst: 1}} {
		clone.Set(key, by(1))
		if got, _ := clone.Lookup(key); !reflect.DeepEqual(got.Groups, []agents.Group{by(1)}) {
			t.Errorf("the clone has %v for %v", got, key)
		}
	}
	if after := maps.Collect(table.All()); !reflect.DeepEqual(after, before) || table.Len() != 2 {
		t.Errorf("the original changed to %v", after)
	}
}
