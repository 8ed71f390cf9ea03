package agents_test

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/faultline-net/faultline/agents"
)

func TestStackActsAsAList(t *testing.T) {
	lists := rapid.SliceOfN(rapid.Map(rapid.Uint32Min(1), func(v uint32) agents.Tag { return agents.Tag(v) }), 0, 10)
	rapid.Check(t, func(t *rapid.T) {
		old, top := lists.Draw(t, "old"), lists.Draw(t, "top")
		want := slices.Concat(top, old[min(1, len(old)):])
		got := agents.Tags(old...).ReplaceTop(agents.Tags(top...))
		if got != agents.Tags(want...) || !slices.Equal(got.List(), want) || got.Depth() != len(want) || got.Top() != append(want, agents.Untagged)[0] {
			t.Fatalf("got %v, want %v", got, want)
		}
	})
}

func TestStackString(t *testing.T) {
	for stack, want := range map[agents.Stack]string{agents.Tags(agents.Untagged): "0", agents.Tags(7, agents.Untagged, 3): "7/3"} {
		if stack.String() != want {
			t.Errorf("got %q, want %q", stack, want)
		}
	}
}
