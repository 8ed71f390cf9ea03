package suggest_test

import (
	"slices"
	"testing"

	"github.com/faultline-net/faultline/internal/suggest"
)

func TestHint(t *testing.T) {
	cities := []string{"London", "Lisbon", "Zürich"}
	for _, c := range []struct {
		name  string
		known []string
		want  string
	}{
		{"Lodon", cities, ` (did you mean "London"?)`},
		{"LISBON", cities, ` (did you mean "Lisbon"?)`},
		{"Zurich", cities, ` (did you mean "Zürich"?)`},
		{"Oslo", cities, " (choose from London, Lisbon, Zürich)"},
		{"", cities, " (choose from London, Lisbon, Zürich)"},
		{"Oslo", slices.Repeat(cities, 9), ""},
		{"Oslo", nil, ""},
	} {
		if got := suggest.Hint(c.name, c.known); got != c.want {
			t.Errorf("the hint for %q among %d names is %q, want %q", c.name, len(c.known), got, c.want)
		}
	}
}
