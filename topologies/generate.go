package topologies

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
)

// generator makes a graph from what follows the colon of a spec.
type generator struct {
	example string
	build   func(args string) ([]Position, []Link, error)
}

var generators = map[string]generator{
	"ring":    {"ring:8", ring},
	"grid":    {"grid:4x4", grid},
	"fattree": {"fattree:4", fatTree},
	"waxman":  {"waxman:32,links=64,seed=1", waxman},
	"glp":     {"glp:32,links=58,seed=1", glp},
}

func (gen generator) generate(spec, args string) (*Graph, error) {
	positions, links, err := gen.build(args)
	if err != nil {
		return nil, fmt.Errorf("topology %q: %w; an example is %s", spec, err, gen.example)
	}
	routers := make([]Router, len(positions))
	for i := range routers {
		routers[i].Position = &positions[i]
	}
	return New(spec, routers, links)
}

func parseCount(what, text string, least, most int) (int, error) {
	n, err := strconv.Atoi(strings.TrimSpace(text))
	switch {
	case text == "":
		return 0, fmt.Errorf("the number of %s is missing", what)
	case errors.Is(err, strconv.ErrSyntax):
		return 0, fmt.Errorf("the number of %s must be a whole number, not %q", what, text)
	case n < least || n > most:
		return 0, fmt.Errorf("the number of %s must be from %d to %d, not %s", what, least, most, text)
	}
	return n, nil
}

func joining(a, b int) Link { return Link{A: RouterID(a), B: RouterID(b)} }

func ring(args string) ([]Position, []Link, error) {
	n, err := parseCount("routers", args, 3, maxRouters)
	if err != nil {
		return nil, nil, err
	}
	positions, links := make([]Position, n), make([]Link, n)
	for i := range n {
		positions[i].X, positions[i].Y = math.Sincos(2 * math.Pi * float64(i) / float64(n))
		links[i] = joining(i, (i+1)%n)
	}
	return positions, links, nil
}

// grid numbers its routers row by row.
func grid(args string) (positions []Position, links []Link, err error) {
	height, width, _ := strings.Cut(strings.ToLower(args), "x")
	rows, err := parseCount("rows", height, 1, maxRouters)
	if err != nil {
		return nil, nil, err
	}
	columns, err := parseCount("columns", width, 1, maxRouters)
	if err != nil {
		return nil, nil, err
	}
	if n := int64(rows) * int64(columns); n < 2 || n > maxRouters {
		return nil, nil, fmt.Errorf("the number of routers must be from 2 to %d, not %d", maxRouters, n)
	}
	for r := range rows * columns {
		row, column := r/columns, r%columns
		positions = append(positions, Position{X: float64(column), Y: float64(rows - 1 - row)})
		if column+1 < columns {
			links = append(links, joining(r, r+1))
		}
		if row+1 < rows {
			links = append(links, joining(r, r+columns))
		}
	}
	return positions, links, nil
}

// maxFatTreePorts keeps a fat tree's k³/2 links within maxLinks.
const maxFatTreePorts = 124

// fatTree builds the switches of a k-ary fat tree: the core first, then for each
// pod its aggregation switches and its edge switches.
func fatTree(args string) (positions []Position, links []Link, err error) {
	k, err := parseCount("ports", args, 2, maxFatTreePorts)
	if err != nil {
		return nil, nil, err
	}
	if k%2 != 0 {
		return nil, nil, fmt.Errorf("the number of ports must be even, not %d", k)
	}
	half := k / 2
	tier := float64(k*half) / 4
	for core := range half * half {
		positions = append(positions, Position{X: float64(2*core) + 0.5, Y: 2 * tier})
	}
	for pod := range k {
		first := len(positions)
		for _, y := range []float64{tier, 0} {
			for i := range half {
				positions = append(positions, Position{X: float64(pod*half + i), Y: y})
			}
		}
		for i := range half {
			for j := range half {
				links = append(links, joining(i*half+j, first+i), joining(first+i, first+half+j))
			}
		}
	}
	return positions, links, nil
}
