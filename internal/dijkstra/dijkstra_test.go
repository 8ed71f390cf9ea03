package dijkstra_test

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/faultline-net/faultline/internal/dijkstra"
	_ "github.com/faultline-net/faultline/internal/testenv/seeded"
)

type edge struct {
	from, to int
	length   float64
}

func bellmanFord(vertices int, edges []edge) []float64 {
	dist := slices.Repeat([]float64{math.Inf(1)}, vertices)
	dist[0] = 0
	for range vertices {
		for _, e := range edges {
			dist[e.to] = min(dist[e.to], dist[e.from]+e.length)
		}
	}
	return dist
}

func TestAgreesWithBellmanFord(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		const vertices = 15
		vertex := rapid.IntRange(0, vertices-1)
		edges := make([]edge, rapid.IntRange(0, 90).Draw(t, "edges"))
		for i := range edges {
			edges[i] = edge{vertex.Draw(t, "from"), vertex.Draw(t, "to"), float64(rapid.IntRange(0, 20).Draw(t, "length"))}
		}

		s := dijkstra.New(vertices, 0, math.Inf(1))
		var yielded []float64
		for v := range s.Nearest {
			yielded = append(yielded, s.Dist[v])
			for _, e := range edges {
				if e.from == v {
					s.Offer(e.to, s.Dist[v]+e.length)
				}
			}
		}

		want := bellmanFord(vertices, edges)
		if !slices.Equal(s.Dist, want) {
			t.Fatalf("distances are %v, want %v", s.Dist, want)
		}
		reached := slices.DeleteFunc(want, func(d float64) bool { return math.IsInf(d, 1) })
		slices.Sort(reached)
		if !slices.Equal(yielded, reached) {
			t.Fatalf("vertices came at distances %v, want %v", yielded, reached)
		}
	})
}
