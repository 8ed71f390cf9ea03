package topologies

import (
	"regexp"
	"slices"
	"strings"

	"github.com/faultline-net/faultline/internal/syntax"
)

// table is a CSV or plain list whose rows each name two routers.
type table struct {
	layout
	delimiter rune
	// header has no cells if there is none.
	header syntax.Row
	rows   []syntax.Row
	// joinedPorts says that each end is written "router:port".
	joinedPorts bool
	// speed is a cabling sheet's column of port speeds.
	speed int
	// decimalCommas and decimalPoints say which marks the numbers are known to use.
	decimalCommas, decimalPoints bool
}

// isCabling tells a cabling sheet from a plain edge list.
func (t *table) isCabling() bool { return t.hasPorts() || t.neighbours || t.joinedPorts }

// ends returns the routers that a row names.
func (t *table) ends(row syntax.Row) (from, to string) {
	return row.Cell(t.from.router), row.Cell(t.to.router)
}

func (d *draft) readTable(text string) (*table, error) {
	t, hasHeader := findHeader(text, delimiters)
	if !hasHeader {
		t, hasHeader = findCommentedHeader(text)
	}
	if !hasHeader {
		t.delimiter = guessDelimiter(text)
		t.layout = layout{from: onlyRouterColumn(0), to: onlyRouterColumn(1)}
	}
	t.speed = noColumn
	rows, err := syntax.RowsAndComments(text, t.delimiter)
	if err != nil {
		return nil, err
	}
	if !hasHeader {
		d.findDoubtfulHeader(&t, withoutComments(rows))
	}
	if len(t.header.Cells) > maxColumns {
		return nil, t.header.Errorf("the table goes past the limit of %d columns", maxColumns)
	}
	for _, row := range rows {
		switch {
		case row.Line == t.header.Line, row.Line < t.header.Line && row.Comment:
		case row.Line < t.header.Line || slices.Equal(row.Cells, t.header.Cells):
			d.warnAt("ignored titles and repeated headers", row.Line)
		default:
			t.rows = append(t.rows, row)
		}
	}
	d.dropComments(&t)
	d.dropTotals(&t)
	for _, row := range t.rows {
		t.noteDecimalMarks(row)
		d.warnOfSwallowedRows(&t, row)
	}
	return &t, nil
}

// checkWidth refuses a row with cells that the header does not explain.
func (t *table) checkWidth(row syntax.Row) error {
	if len(row.Cells) > len(t.header.Cells) {
		return row.Errorf("this row has %d columns, but the header on line %d has %d", len(row.Cells), t.header.Line, len(t.header.Cells))
	}
	return nil
}

// warnOfSwallowedRows points out two stray quotes, which make one cell of the lines between them.
func (d *draft) warnOfSwallowedRows(t *table, row syntax.Row) {
	for _, cell := range row.Cells {
		lastLine := cell[strings.LastIndexByte(cell, '\n')+1:]
		// A cell is trimmed, so one that opens with a newline is known by its last delimiter.
		spansLines := lastLine != cell || strings.HasSuffix(cell, string(t.delimiter))
		if spansLines && strings.Count(lastLine, string(t.delimiter)) >= max(t.from.router, t.to.router) {
			d.warnAt("a quoted cell holds what looks like another row, which is not read", row.Line)
		}
	}
}

// hashName matches "#1 Core", but not "# note" or "#####".
var hashName = regexp.MustCompile(`^#[^\s\pZ#]`)

func startsWithHashName(row syntax.Row) bool { return hashName.MatchString(row.Cell(0)) }

// dropComments keeps a row that starts with '#' if the rest of the table shows that
// the '#' is part of a name. It warns of the others that could be links.
func (d *draft) dropComments(t *table) {
	if !slices.ContainsFunc(t.rows, func(row syntax.Row) bool { return row.Comment }) {
		return
	}
	names := t.certainNames()
	hasHashNames := false
	for name := range names {
		hasHashNames = hasHashNames || strings.HasPrefix(name, "#")
	}
	// Rows may be numbered "#1", "#2" and so on, in a column of their own.
	numbered := t.from.router > 0 && t.to.router > 0 && len(withoutComments(t.rows)) == 0

	t.rows = slices.DeleteFunc(t.rows, func(row syntax.Row) bool {
		if !row.Comment || !t.couldBeLink(row) {
			return row.Comment
		}
		first := row.Cells[0]
		switch {
		case names[first]:
			return false
		case !startsWithHashName(row):
			return true
		case numbered, hasHashNames && !names[first[1:]]:
			d.warnAt("read rows that start with # as data, as other cells start so too", row.Line)
			return false
		}
		d.warnAt(`ignored rows that start with # (if the # is part of a name, put the name in quotes)`, row.Line)
		return true
	})
}

// certainNames returns the routers that are named where no comment can start.
func (t *table) certainNames() map[string]bool {
	names := map[string]bool{}
	for _, row := range t.rows {
		couldBeData := !row.Comment || startsWithHashName(row) && t.couldBeLink(row)
		if !couldBeData {
			continue
		}
		for _, column := range []int{t.from.router, t.to.router} {
			if column > 0 || !row.Comment {
				names[row.Cell(column)] = true
			}
		}
	}
	return names
}

// couldBeLink reports whether a row has the shape of the table's data.
func (t *table) couldBeLink(row syntax.Row) bool {
	from, to := t.ends(row)
	switch {
	case from == "" || to == "":
		return false
	case t.header.Cells != nil:
		return len(row.Cells) <= len(t.header.Cells)
	}
	return len(row.Cells) == 2 || len(row.Cells) == 3 && isValue(row.Cells[2])
}

// totalLabel matches what heads a sum in a spreadsheet, in the commonest languages.
var totalLabel = regexp.MustCompile(`(?i)^(?:(?:grand |sub-?)?total(?:s|e|t)?|totaal|sum|summe|gesamt|suma?|итого|всего|合计|合計)(?: [\pL ]+)?:?$`)

// dropTotals leaves out the sums under a table. A router may be called Total too, so
// a sum must lack an end, or be the last row and name no router that another names.
func (d *draft) dropTotals(t *table) {
	last := len(t.rows) - 1
	kept := t.rows[:0]
	for i, row := range t.rows {
		from, to := t.ends(row)
		label := row.Cells[slices.IndexFunc(row.Cells, func(cell string) bool { return cell != "" })]
		var isTotal bool
		switch {
		case i == 0:
		case lacksDevice(from) || lacksDevice(to):
			isTotal = totalLabel.MatchString(label) || i == last && from == "" && to == "" && numeric.MatchString(label)
		case i == last && totalLabel.MatchString(label):
			// "Total 15" counts something, even where 15 is a router too.
			isCount := label == from && numeric.MatchString(to)
			isTotal = !t.names(kept, from) && (isCount || !t.names(kept, to))
		}
		if isTotal {
			d.warnAt("ignored totals", row.Line)
		} else {
			kept = append(kept, row)
		}
	}
	t.rows = kept
}

// names reports whether one of the rows has the router as an end.
func (t *table) names(rows []syntax.Row, router string) bool {
	return slices.ContainsFunc(rows, func(row syntax.Row) bool {
		from, to := t.ends(row)
		return from == router || to == router
	})
}
