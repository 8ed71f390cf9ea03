package ranges_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/faultline-net/faultline/cmd/faultline/internal/study/ranges"
	_ "github.com/faultline-net/faultline/internal/model/modeltest" // seeds the property tests
)

func TestValues(t *testing.T) {
	for text, want := range map[string]string{
		"cost239":                      "cost239",
		"../nets/a.b.graphml":          "../nets/a.b.graphml",
		"mrc:configs=2..4":             "mrc:configs=2 mrc:configs=3 mrc:configs=4",
		"waxman:8|16,seed=1..2":        "waxman:8,seed=1 waxman:8,seed=2 waxman:16,seed=1 waxman:16,seed=2",
		"0.7..1..0.1":                  "0.7 0.8 0.9 1",
		"10..35..10":                   "10 20 30",
		"0..10..10.0":                  "0 10",
		"1..3ms":                       "1ms 2ms 3ms",
		"grid:2..3x4..5":               "grid:2x4 grid:2x5 grid:3x4 grid:3x5",
		"maps/1221|3967/weights.txt":   "maps/1221/weights.txt maps/3967/weights.txt",
		"rpr:order=strict | selective": "rpr:order=strict rpr:order=selective",
	} {
		p, err := ranges.Parse(text)
		if err != nil {
			t.Errorf("%s: %v", text, err)
			continue
		}
		if got := strings.Join(p.Values(), " "); got != want {
			t.Errorf("%s: got %s, want %s", text, got, want)
		}
	}
}

func TestBadRanges(t *testing.T) {
	for text, want := range map[string]string{
		"seed=9..1": "runs backwards",
		"1..5..0":   "step of zero",
		"0.1..0.9":  "needs a step",
		"k=1|":      "nothing on one side",
		"k=1..3|5":  "mixes a range",
	} {
		_, err := ranges.Parse(text)
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}

func TestAHugeRangeIsCountedExactly(t *testing.T) {
	p, err := ranges.Parse("ring:3|4,seed=1..100000000000000000000")
	if err != nil {
		t.Fatal(err)
	}
	if got := p.Count().String(); got != "200000000000000000000" {
		t.Errorf("got %s", got)
	}
}

func TestARangeIsALoop(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		first := rapid.IntRange(0, 300).Draw(t, "first")
		last := first + rapid.IntRange(0, 300).Draw(t, "span")
		step := rapid.IntRange(1, 50).Draw(t, "step")
		hundredths := func(n int) string { return fmt.Sprint(float64(n) / 100) }
		var want []string
		for n := first; n <= last; n += step {
			want = append(want, hundredths(n))
		}
		p, err := ranges.Parse(hundredths(first) + ".." + hundredths(last) + ".." + hundredths(step))
		if err != nil {
			t.Fatal(err)
		}
		if !slices.Equal(p.Values(), want) || p.Count().Int64() != int64(len(want)) {
			t.Fatalf("got %v, counted as %v, want %v", p.Values(), p.Count(), want)
		}
	})
}
