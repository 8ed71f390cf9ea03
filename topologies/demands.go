package topologies

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strconv"

	"github.com/faultline-net/faultline/internal/syntax"
)

// meanDemand is the average rate of generated demands, in bit/s.
const meanDemand = 1e6

// LoadDemands returns a copy of g whose demands are those that spec names: a file
// (CSV, SNDlib, REPETITA, or a topology that has demands), "uniform" or "gravity".
//
// The last two give every connected pair of routers a demand, of 1 Mbit/s on
// average. Under gravity it is proportional to the product of the two routers'
// masses, which are drawn from an exponential distribution with the seed.
//
// If g is a Core or a Subgraph, a file may be written for the whole topology.
func LoadDemands(g *Graph, spec string, seed uint64) (*Graph, error) {
	switch spec {
	case "uniform":
		return gravity(g, func() float64 { return 1 })
	case "gravity":
		return gravity(g, seeded(seed).ExpFloat64)
	}
	data, err := readFile(spec)
	if errors.Is(err, fs.ErrNotExist) {
		advice := cmp.Or(closest(spec, []string{"gravity", "uniform"}), " (give a file, gravity or uniform)")
		return nil, fmt.Errorf("no demands or file %q%s", spec, advice)
	} else if err != nil {
		return nil, err
	}
	d := newDraft()
	out, err := d.demandsFor(g, data)
	if err != nil {
		return nil, syntax.InFile(spec, err)
	}
	out.warnings = slices.Concat(g.warnings, d.lines(spec+": "))
	return out, nil
}

func gravity(g *Graph, drawMass func() float64) (*Graph, error) {
	n := len(g.routers)
	if int64(n)*int64(n-1) > maxDemands {
		return nil, fmt.Errorf("%d routers need more than the limit of %d demands: list the demands in a file", n, maxDemands)
	}
	masses, component := make([]float64, n), g.Components(Damage{})
	for i := range masses {
		masses[i] = drawMass()
	}
	var demands []Demand
	total := 0.0
	for src := range RouterID(n) {
		for dst := range RouterID(n) {
			if src != dst && component[src] == component[dst] {
				demands = append(demands, Demand{src, dst, masses[src] * masses[dst]})
				total += masses[src] * masses[dst]
			}
		}
	}
	for i := range demands {
		demands[i].Rate *= meanDemand * float64(len(demands)) / total
	}
	return g.WithDemands(demands)
}

func (d *draft) demandsFor(g *Graph, data []byte) (*Graph, error) {
	whole := cmp.Or(g.whole, g)
	findName := nameFinder(whole)
	if err := d.read(data, d.readDemandTable); err != nil {
		return nil, err
	}
	if len(d.demands) == 0 && len(d.links) > 0 {
		return nil, errors.New("this is a topology without demands")
	} else if len(d.demands) == 0 {
		d.warn("the file holds no demands", "")
	}
	highest := -1
	demands, err := d.resolveDemands(func(id string) (RouterID, error) {
		if r, declared := d.lookup(id); declared {
			return findName(cmp.Or(d.routers[r].Name, d.routers[r].Label))
		}
		if !d.indexed {
			return findName(id)
		}
		index, err := strconv.Atoi(id)
		if err != nil || index < 0 || index >= whole.NumRouters() {
			return 0, fmt.Errorf("no router number %.60q in %s, whose routers count from 0 to %d", id, whole.name, whole.NumRouters()-1)
		}
		highest = max(highest, index)
		return RouterID(index), nil
	})
	if err != nil {
		return nil, err
	}
	if highest >= 0 && highest+1 < whole.NumRouters() {
		d.warn(fmt.Sprintf("the demands number only %d of the %d routers, so they may be for another topology", highest+1, whole.NumRouters()), "")
	}
	var kept []Demand
	for _, demand := range demands {
		from, to := whole.RouterName(demand.Src), whole.RouterName(demand.Dst)
		src, hasSrc := g.byName[from]
		dst, hasDst := g.byName[to]
		if hasSrc && hasDst {
			kept = append(kept, Demand{src, dst, demand.Rate})
		} else {
			d.warn("ignored demands with an end outside the core", from+" to "+to)
		}
	}
	return g.WithDemands(kept)
}

// nameFinder finds a router by its name, by its label, or by the name that the text reduces to.
func nameFinder(g *Graph) func(string) (RouterID, error) {
	labelled := map[string][]RouterID{}
	for i, r := range g.routers {
		labelled[r.Label] = append(labelled[r.Label], RouterID(i))
	}
	return func(text string) (RouterID, error) {
		if r, ok := g.byName[text]; ok {
			return r, nil
		}
		if routers := labelled[text]; len(routers) == 1 {
			return routers[0], nil
		} else if len(routers) > 1 {
			return 0, fmt.Errorf("%d routers have the label %.60q: use a name, such as %q", len(routers), text, g.RouterName(routers[1]))
		}
		if r, ok := g.byName[reduceName(text)]; ok {
			return r, nil
		}
		return g.Find(fmt.Sprintf("%.200s", text))
	}
}

var rateHeadings = []string{"rate", "demand", "traffic", "volume", "bandwidth", "bw", "load", "value", ""}

// readDemandTable reads a source, a destination and a rate from each row.
func (d *draft) readDemandTable(text string) error {
	t, err := d.readTable(text)
	if err != nil {
		return err
	}
	if len(t.rows) == 0 {
		return errors.New("the table has no rows of demands")
	}
	column, unit := 2, ""
	if t.header.Cells != nil {
		if column, unit, err = d.rateColumn(t); err != nil {
			return err
		}
	}
	for _, row := range t.rows {
		if t.header.Cells != nil {
			err = t.checkWidth(row)
		} else if len(row.Cells) != 3 || !numeric.MatchString(row.Cells[2]) {
			err = row.Errorf(`expected a row like "A,B,10Mbit", or a header like "source,destination,rate"`)
		}
		if err != nil {
			return err
		}
		rate, err := t.number(row, column)
		if err != nil {
			return err
		}
		if err := d.addDemand(row.Line, row.Cell(t.from), row.Cell(t.to), rate, d.unitFor("rate", rate, unit, bitsPerSecond)); err != nil {
			return err
		}
	}
	return nil
}

func (d *draft) rateColumn(t *table) (column int, unit string, err error) {
	column = -1
	for i, name := range t.header.Cells {
		_, own, isRate := matchHeading(name, rateHeadings, bitsPerSecond)
		switch {
		case i == t.from || i == t.to || name == "":
		case !isRate:
			d.ignore(name)
		case column >= 0:
			return 0, "", t.header.Errorf("both %.60q and %.60q could be the rate: keep one", t.header.Cells[column], name)
		default:
			column, unit = i, own
		}
	}
	if column < 0 {
		return 0, "", t.header.Errorf(`no column holds the rate: head one "rate" or "rate (Mbit/s)"`)
	}
	return column, unit, nil
}
