package topologies

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"

	"github.com/faultline-net/faultline/internal/suggest"
)

// maxLinksPerRouter bounds the density of random graphs, whose links are drawn
// by rejection.
const maxLinksPerRouter = 50

// growth is a random graph under construction.
type growth struct {
	rng       *rand.Rand
	positions []Position
	links     []Link
	wanted    int // links in the finished graph
}

// newGrowth reads "N,links=M,seed=S" and scatters N routers over the unit square.
func newGrowth(args string, linksPerRouter float64) (*growth, error) {
	parts := strings.Split(args, ",")
	n, err := parseCount("routers", parts[0], 2, maxRouters)
	if err != nil {
		return nil, err
	}
	most := min(n*min(n-1, 2*maxLinksPerRouter)/2, maxLinks)
	links, seed := min(int(math.Round(linksPerRouter*float64(n))), most), uint64(1)
	var seen []string
	for _, option := range parts[1:] {
		key, value, _ := strings.Cut(strings.TrimSpace(option), "=")
		switch {
		case slices.Contains(seen, key):
			return nil, fmt.Errorf("%s is given twice", key)
		case key == "links":
			if links, err = parseCount("links", value, n-1, most); err != nil {
				return nil, err
			}
		case key == "seed":
			if seed, err = strconv.ParseUint(value, 10, 64); err != nil {
				return nil, fmt.Errorf("the seed must be a whole number from 0, not %q", value)
			}
		default:
			return nil, fmt.Errorf("no option %q%s", key, suggest.Hint(key, []string{"links", "seed"}))
		}
		seen = append(seen, key)
	}
	g := &growth{rng: seeded(seed), positions: make([]Position, n), wanted: links}
	for i := range g.positions {
		g.positions[i] = Position{X: g.rng.Float64(), Y: g.rng.Float64()}
	}
	return g, nil
}

func seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 0)) }

func (g *growth) distance(a, b RouterID) float64 {
	return math.Hypot(g.positions[a].X-g.positions[b].X, g.positions[a].Y-g.positions[b].Y)
}

// waxmanReach is βL in Waxman's exp(-d/βL): BRITE's β of 0.2, times the diagonal.
const waxmanReach = 0.2 * math.Sqrt2

func (g *growth) accepts(length float64) bool { return g.rng.Float64() < math.Exp(-length/waxmanReach) }

// waxman adds routers one at a time, as BRITE does, each with an even share of
// the links, to earlier routers that are likelier the nearer they are.
//
// Unless the graph is to be a tree it starts as a triangle and stays biconnected:
// a router brings two links or more, or is spliced into a link.
func waxman(args string) ([]Position, []Link, error) {
	g, err := newGrowth(args, 2)
	if err != nil {
		return nil, nil, err
	}
	n, first := len(g.positions), 1
	biconnected := g.wanted >= n
	if biconnected {
		g.links, first = []Link{joining(0, 1), joining(1, 2), joining(0, 2)}, 3
	}
	for r := first; r < n; r++ {
		share := min(r, (g.wanted-len(g.links)+n-r-1)/(n-r))
		if share == 1 && biconnected {
			g.splice(RouterID(r))
		} else {
			g.attach(RouterID(r), share)
		}
	}
	return g.positions, g.links, nil
}

func (g *growth) attach(r RouterID, count int) {
	for start := len(g.links); len(g.links) < start+count; {
		l := Link{A: RouterID(g.rng.IntN(int(r))), B: r}
		if g.accepts(g.distance(l.A, r)) && !slices.Contains(g.links[start:], l) {
			g.links = append(g.links, l)
		}
	}
}

func (g *growth) splice(r RouterID) {
	for {
		i := g.rng.IntN(len(g.links))
		a, b := g.links[i].A, g.links[i].B
		if g.accepts(g.distance(a, r) + g.distance(r, b) - g.distance(a, b)) {
			g.links[i].B = r
			g.links = append(g.links, Link{A: b, B: r})
			return
		}
	}
}

// glpBeta is how strongly well-connected routers are preferred.
const glpBeta = 0.64

// glp follows Bu and Towsley's generalised linear preference. Each step adds a
// router with one link, or a link between two routers, and picks an existing
// router in proportion to its degree less β.
func glp(args string) ([]Position, []Link, error) {
	g, err := newGrowth(args, 1.8)
	if err != nil {
		return nil, nil, err
	}
	n := len(g.positions)
	degree, joined := make([]float64, n), map[[2]int]bool{}
	var ends []int
	join := func(a, b int) {
		if pair := [2]int{min(a, b), max(a, b)}; a != b && !joined[pair] {
			joined[pair] = true
			degree[a]++
			degree[b]++
			ends = append(ends, a, b)
			g.links = append(g.links, joining(pair[0], pair[1]))
		}
	}
	preferred := func() int {
		for {
			if r := ends[g.rng.IntN(len(ends))]; g.rng.Float64()*degree[r] >= glpBeta {
				return r
			}
		}
	}
	join(0, 1)
	for routers := 2; len(g.links) < g.wanted; {
		have := len(g.links)
		complete := int64(have) == int64(routers)*int64(routers-1)/2
		if complete || g.rng.IntN(g.wanted-have) < n-routers {
			join(preferred(), routers)
			routers++
		}
		for len(g.links) == have {
			join(preferred(), preferred())
		}
	}
	return g.positions, g.links, nil
}
