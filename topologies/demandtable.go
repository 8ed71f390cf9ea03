package topologies

import "errors"

var rateHeadings = []string{"rate", "demand", "traffic", "volume", "bandwidth", "bw", "load", "value", ""}

// readDemandTable reads a source, a destination and a rate from each row, or a matrix.
func (d *draft) readDemandTable(text string, routers routerMatcher) error {
	if m, isMatrix := findMatrix(text, routers.g.NumRouters()); isMatrix {
		return d.readMatrix(m, routers)
	}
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
			err = row.Errorf(`expected a row like "A,B,10Mbit", a header like "source,destination,rate", or a matrix`)
		}
		if err != nil {
			return err
		}
		rate, err := t.number(row, column)
		if err != nil {
			return err
		}
		if err := d.addDemand(row.Line, row.Cell(t.from.router), row.Cell(t.to.router), rate, d.unitFor("rate", rate, unit, bitsPerSecond)); err != nil {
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
		case i == t.from.router || i == t.to.router || name == "":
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
