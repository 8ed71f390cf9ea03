package weights

import (
	"context"
	"errors"
	"math"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/faultline-net/faultline/internal/load"
	"github.com/faultline-net/faultline/internal/load/loadtest"
	"github.com/faultline-net/faultline/topologies"
)

func TestIncrementalCostIsTheFullCost(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := loadtest.Graphs(8, 1).Draw(t, "g")
		f := &failureFree{g: g, meter: load.NewMeter(g), offered: load.Matrix(g)}
		w := slices.Repeat([]int{2}, len(g.Arcs()))
		check := func(got float64) {
			costs := make([]topologies.Cost, len(w))
			for a := range w {
				costs[a] = topologies.Cost(w[a])
			}
			if want := f.meter.Cost(load.Shortest(g, costs)); math.Abs(got-want) > 1e-9*want {
				t.Fatalf("cost of %v is %g, want %g", w, got, want)
			}
		}
		change := func() int {
			a := rapid.IntRange(0, len(w)-1).Draw(t, "arc")
			w[a] = rapid.IntRange(1, 4).Draw(t, "weight")
			return a
		}
		for range 10 {
			check(f.Reset(w))
			a := change()
			check(f.Try(a, w[a]))
			change()
		}
	})
}

func TestOptimizeIsRepeatableAndNeverWorse(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := loadtest.Graphs(7, 1).Draw(t, "g")
		a, errA := Optimize(context.Background(), g, Options{Seed: 3, Iterations: 10})
		b, errB := Optimize(context.Background(), g, Options{Seed: 3, Iterations: 10})
		if errA != nil || errB != nil || !slices.Equal(a.Links(), b.Links()) {
			t.Fatalf("two runs differ: %v, %v", errA, errB)
		}
		meter := load.NewMeter(g)
		if before, after := meter.Cost(load.Shortest(g, nil)), meter.Cost(load.Shortest(a, nil)); after > before {
			t.Fatalf("cost rose from %g to %g", before, after)
		}
	})
}

func TestOptimize(t *testing.T) {
	bare, err := topologies.New("triangle", make([]topologies.Router, 3), []topologies.Link{{A: 0, B: 1}, {A: 1, B: 2}, {A: 0, B: 2}})
	if err != nil {
		t.Fatal(err)
	}
	if _, err := Optimize(t.Context(), bare, Options{}); !errors.Is(err, load.ErrNoDemands) {
		t.Errorf("no demands: %v", err)
	}
	g, err := bare.WithDemands([]topologies.Demand{{Src: 0, Dst: 2, Rate: 1.2e9}})
	if err != nil {
		t.Fatal(err)
	}
	tuned, err := Optimize(t.Context(), g, Options{})
	if err != nil {
		t.Fatal(err)
	}
	if most := load.NewMeter(g).Max(load.Shortest(tuned, nil)); most != 0.6 {
		t.Errorf("busiest link at %g, want an even split at 0.6", most)
	}
	if _, err := Optimize(t.Context(), g, Options{Iterations: math.MaxInt, Budget: time.Millisecond}); err != nil {
		t.Errorf("a spent budget is no error: %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Optimize(ctx, g, Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled: %v", err)
	}
}

// sum is an objective that wants every weight low.
type sum struct{ weights []int }

func (s *sum) Reset(weights []int) float64 {
	s.weights = slices.Clone(weights)
	return s.Try(0, weights[0])
}

func (s *sum) Try(i, weight int) float64 {
	total := weight - s.weights[i]
	for _, w := range s.weights {
		total += w
	}
	return float64(total)
}

func TestSearchChangesOnlyItsGroups(t *testing.T) {
	search := Search{MaxWeight: 5, Iterations: 200, Patience: 20, Sample: 1, Groups: [][]int{{0, 1}, {}, {3}}}
	found, err := search.Run(t.Context(), &sum{}, []int{5, 5, 5, 5})
	if err != nil || !slices.Equal(found.Weights, []int{1, 1, 5, 1}) || found.Cost != 8 {
		t.Errorf("got %+v, %v", found, err)
	}
}
