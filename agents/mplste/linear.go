package mplste

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize/convex/lp"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/internal/load"
	"github.com/faultline-net/faultline/internal/work"
	"github.com/faultline-net/faultline/topologies"
)

const (
	// maxConstraints bounds the programme, as the dense solver's time grows with their fourth power.
	maxConstraints = 300
	// hopWeight is w/ε of equation 3.8, where both terms start at 1: the slack
	// comes first, and the hops only decide between routings that tie on it.
	hopWeight = 1e-3
	// nudge is about what each demand is raised by, as a share of the largest. The
	// solver stalls on ties, which demands of zero and equal demands make.
	nudge = 1e-7
	// pivotPrice is the work of a pivot, for each element of the square basis.
	pivotPrice = 100 * time.Nanosecond
)

// programme is the egress-centric formulation of section 3.1.2 with C = b, in
// standard form. Its variable U is the highest utilisation: the thesis's 1 - Z,
// which also has a value when the demands do not fit.
type programme struct {
	c, b []float64
	a    *mat.Dense
	// basis is a first solution: the trees of the pairs' present paths.
	basis []int
	// supply is each pair's demand in the programme's unit, or 0 if its egress is no commodity.
	supply []float64
	// column gives the variable x of each egress and arc, or -1.
	column [][]int
}

// newProgramme needs r's pairs as fewestHops gives them.
func newProgramme(r *routing, rng *rand.Rand) (*programme, error) {
	arcs, offered := r.g.Arcs(), load.Matrix(r.g)
	p := &programme{supply: make([]float64, len(r.pairs)), column: make([][]int, len(offered))}
	unit := slices.MaxFunc(r.pairs, func(a, b pair) int { return cmp.Compare(a.Rate, b.Rate) }).Rate
	// The first rows are the capacities (3.10), and the first columns their slacks and U.
	p.b = make([]float64, len(arcs))
	columnU, columns := len(arcs), len(arcs)+1
	row := map[[2]topologies.RouterID]int{}
	flow := make([]float64, len(arcs))
	for i, pair := range r.pairs {
		if offered[pair.Dst] == nil {
			continue
		}
		if p.column[pair.Dst] == nil {
			p.column[pair.Dst] = slices.Repeat([]int{-1}, len(arcs))
		}
		p.supply[i] = pair.Rate/unit + nudge*(1+rng.Float64())
		row[[2]topologies.RouterID{pair.Src, pair.Dst}] = len(p.b)
		p.b = append(p.b, p.supply[i])
		for _, arc := range r.g.Out(pair.Src) {
			p.column[pair.Dst][arc.ID] = columns
			columns++
		}
		first := pair.routes[0].path
		p.basis = append(p.basis, p.column[pair.Dst][first[0]])
		for _, a := range first {
			flow[a] += p.supply[i]
		}
	}
	if len(p.b) > maxConstraints {
		return nil, fmt.Errorf("method=lp is for small networks: %s needs %d constraints, and the limit is %d (use method=bg)",
			r.g.Name(), len(p.b), maxConstraints)
	}

	p.a, p.c = mat.NewDense(len(p.b), columns, nil), make([]float64, columns)
	utilisation := floats.DivTo(make([]float64, len(arcs)), flow, r.capacity)
	busiest := floats.MaxIdx(utilisation)
	p.c[columnU], p.basis = 1, append(p.basis, columnU)
	for a := range arcs {
		p.a.Set(a, a, 1)
		p.a.Set(a, columnU, -r.capacity[a]*utilisation[busiest])
		if a != busiest {
			p.basis = append(p.basis, a)
		}
	}
	perHop := hopWeight / floats.Sum(flow)
	for dst, byArc := range p.column {
		for a, column := range byArc {
			if column < 0 {
				continue
			}
			// Flow is conserved (3.11) everywhere but at the egress.
			p.c[column] = perHop
			p.a.Set(a, column, 1)
			p.a.Set(row[[2]topologies.RouterID{arcs[a].From, topologies.RouterID(dst)}], column, 1)
			if to, ok := row[[2]topologies.RouterID{arcs[a].To, topologies.RouterID(dst)}]; ok {
				p.a.Set(to, column, -1)
			}
		}
	}
	return p, nil
}

// errBudgetSpent stops the solver.
var errBudgetSpent = errors.New("the budget is spent")

// meteredMatrix counts the solver's work, for which it has no hook of its own. The
// solver reads every column once to begin with, and then one for each pivot.
type meteredMatrix struct {
	*mat.Dense
	reads   int
	onPivot func()
}

// RawMatrix is how the solver reads a column.
func (m *meteredMatrix) RawMatrix() blas64.General {
	m.reads++
	if _, columns := m.Dims(); m.reads > columns {
		m.onPivot()
	}
	return m.Dense.RawMatrix()
}

func (p *programme) solve(ctx context.Context, budget *work.Budget) (x []float64, err error) {
	// A panic is the only way out of the solver. It also panics by itself, if
	// rounding spoils the first solution.
	var interrupted error
	defer func() {
		cause := recover()
		if interrupted != nil {
			err = interrupted
		} else if cause != nil {
			err = unsolved(fmt.Errorf("%v", cause))
		}
	}()
	rows := len(p.b)
	onPivot := func() {
		budget.Spend(rows*rows, pivotPrice)
		interrupted = ctx.Err()
		if interrupted == nil && budget.Exhausted() {
			interrupted = errBudgetSpent
		}
		if interrupted != nil {
			panic(interrupted)
		}
	}
	_, x, err = lp.Simplex(p.c, &meteredMatrix{Dense: p.a, onPivot: onPivot}, p.b, 1e-10, p.basis)
	if err != nil {
		return nil, unsolved(err)
	}
	return x, nil
}

func unsolved(cause error) error {
	return fmt.Errorf("solving the linear programme: %w (try another seed=, or method=bg)", cause)
}

// extract splits a pair's supply into paths by directed random walks, and takes
// each from the flows x. Since it starts where the supply is, it needs no router
// without inflow to start from.
func (p *programme) extract(g *topologies.Graph, to *pair, supply float64, x []float64, rng *rand.Rand) {
	const dust = nudge / 1e4
	column, walked := p.column[to.Dst], pair{Demand: to.Demand}
	left := supply
	for left > dust {
		var walk path
		at, flow := to.Src, left
		for at != to.Dst && len(walk) < g.NumRouters() {
			open := slices.DeleteFunc(slices.Clone(g.Out(at)), func(arc topologies.Arc) bool { return x[column[arc.ID]] <= dust })
			if len(open) == 0 {
				break
			}
			arc := open[rng.IntN(len(open))]
			walk, at, flow = append(walk, arc.ID), arc.To, min(flow, x[column[arc.ID]])
		}
		if at != to.Dst {
			break // only rounding errors are left
		}
		for _, a := range walk {
			x[column[a]] -= flow
		}
		left -= flow
		i := walked.add(walk)
		walked.routes[i].share += flow
	}
	for i := range walked.routes {
		walked.routes[i].share /= supply - left
	}
	if len(walked.routes) > 0 {
		to.routes = walked.routes
	}
}

// solveLinear replaces r's paths with those of the linear programme.
func (o options) solveLinear(ctx context.Context, r *routing) error {
	rng := rand.New(rand.NewPCG(o.seed, 0))
	p, err := newProgramme(r, rng)
	if err != nil {
		return err
	}
	agents.Progress(ctx, fmt.Sprintf("mpls-te: solving a linear programme of %d constraints", len(p.b)))
	x, err := p.solve(ctx, o.budget)
	if errors.Is(err, errBudgetSpent) {
		return fmt.Errorf("the linear programme was not solved in %v of work (raise budget=, or use method=bg)", o.limit)
	}
	if err != nil {
		return err
	}
	for i, supply := range p.supply {
		if supply > 0 {
			p.extract(r.g, &r.pairs[i], supply, x, rng)
		}
	}
	r.sumFlows()
	return nil
}
