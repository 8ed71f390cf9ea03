package topologies

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/faultline-net/faultline/internal/syntax"
)

// matrix is a table of demands with a row for each source and a column for each destination.
type matrix struct {
	text      string
	delimiter rune
	// headerLine is the line that names the destinations, or 0 if the matrix is only numbers.
	headerLine int
}

// findMatrix tells a matrix from a list. One without names must have the size given.
func findMatrix(text string, size int) (matrix, bool) {
	for _, delimiter := range delimiters {
		rows := withoutComments(sample(text, delimiter))
		if isBareMatrix(rows, size) {
			return matrix{text: text, delimiter: delimiter}, true
		}
		for i := range min(len(rows)-1, maxTitleRows+1) {
			if isMatrixHeader(rows[i], rows[i+1:]) {
				return matrix{text: text, delimiter: delimiter, headerLine: rows[i].Line}, true
			}
		}
	}
	return matrix{}, false
}

var zero = regexp.MustCompile(`^0+(?:[.,]0*)?(?:[eE][-+]?\d+)?$`)

// isBareMatrix looks for a square of numbers. Rows of three could as well be a list
// of demands between numbered routers, so they need zeros on the diagonal.
func isBareMatrix(rows []syntax.Row, size int) bool {
	if size < 2 || len(rows) < 2 || len(rows) > size {
		return false
	}
	for i, row := range rows {
		if len(row.Cells) != size || !allNumbers(row.Cells) || size == 3 && !zero.MatchString(row.Cells[i]) {
			return false
		}
	}
	return size != 3 || len(rows) == size
}

func allNumbers(cells []string) bool {
	return !slices.ContainsFunc(cells, func(cell string) bool { return !isBlankCell(cell) && !numeric.MatchString(cell) })
}

// isBlankCell also knows the marks that people put on a diagonal.
func isBlankCell(cell string) bool {
	return absent(cell) || strings.EqualFold(cell, "x") || cell == "–" || cell == "—"
}

// isMatrixHeader reports whether a row names the columns of the rows below it: its
// corner is empty, or it names at least two of those rows.
func isMatrixHeader(header syntax.Row, below []syntax.Row) bool {
	if len(header.Cells) < 2 || slices.Contains(header.Cells[1:], "") {
		return false
	}
	// pandas leaves the corner of a list empty too.
	if l, isList := layoutOf(header.Cells); isList && l.plain {
		return false
	}
	if header.Cells[0] == "" {
		return slices.ContainsFunc(below[0].Cells[1:], numeric.MatchString) || allNumbers(below[0].Cells[1:])
	}
	sources := map[string]bool{}
	for _, row := range below {
		if !allNumbers(row.Cells[1:]) || sources[row.Cells[0]] {
			return false
		}
		sources[row.Cells[0]] = true
	}
	named := 0
	for _, cell := range header.Cells {
		if sources[cell] {
			named++
		}
	}
	couldBeDemand := len(header.Cells) == 3 && numeric.MatchString(header.Cells[2]) && len(below[0].Cells) == 3
	return named >= 2 && !couldBeDemand
}

// readMatrix adds a demand for each cell that is not zero or empty.
func (d *draft) readMatrix(m matrix, routers routerMatcher) error {
	rows, err := syntax.RowsAndComments(m.text, m.delimiter)
	if err != nil {
		return err
	}
	rows = slices.DeleteFunc(rows, func(row syntax.Row) bool { return row.Comment && !routers.knows(row.Cells[0]) })
	t := &table{delimiter: m.delimiter, layout: layout{from: onlyRouterColumn(0), to: onlyRouterColumn(0)}}
	unit := ""
	if m.headerLine == 0 {
		err = d.numberMatrix(t, rows, routers.g.NumRouters())
	} else {
		at := slices.IndexFunc(rows, func(row syntax.Row) bool { return row.Line == m.headerLine })
		unit = d.splitMatrix(t, rows, at)
	}
	if err != nil {
		return err
	}
	for _, row := range t.rows {
		t.noteDecimalMarks(row)
	}
	isTotal := func(name string) bool { return totalLabel.MatchString(name) && !routers.knows(name) }
	for _, row := range t.rows {
		if isTotal(row.Cells[0]) {
			d.warnAt("ignored totals", row.Line)
			continue
		}
		if err := t.checkWidth(row); err != nil {
			return err
		}
		for column := 1; column < len(row.Cells); column++ {
			to := t.header.Cells[column]
			if isBlankCell(row.Cells[column]) || zero.MatchString(row.Cells[column]) {
				continue
			}
			if isTotal(to) {
				d.warnAt("ignored totals", t.header.Line)
				continue
			}
			rate, err := t.number(row, column)
			if err != nil {
				return err
			}
			if err := d.addDemand(row.Line, row.Cells[0], to, rate, d.unitFor("rate", rate, unit, bitsPerSecond)); err != nil {
				return err
			}
		}
	}
	if t.isCutShort(m.text) {
		d.warnAt("the last row is short and has no line ending, so the file may be cut short", t.rows[len(t.rows)-1].Line)
	}
	return nil
}

// numberMatrix heads the rows and columns of a bare matrix with the routers' indexes.
func (d *draft) numberMatrix(t *table, rows []syntax.Row, size int) error {
	d.indexed = true
	d.warn("the matrix has no names, so its rows and columns are the routers in the topology's order", "")
	if len(rows) != size {
		return rows[len(rows)-1].Errorf("the matrix has %d columns but %d rows: is the file cut short?", size, len(rows))
	}
	t.header.Cells = []string{""}
	for i, row := range rows {
		if len(row.Cells) != size {
			return row.Errorf("this row has %d columns, but the topology has %d routers", len(row.Cells), size)
		}
		index := strconv.Itoa(i)
		t.header.Cells = append(t.header.Cells, index)
		row.Cells = slices.Insert(row.Cells, 0, index)
		t.rows = append(t.rows, row)
	}
	return nil
}

// rateUnit matches a unit within a title such as "Traffic (Mbit/s)".
var rateUnit = regexp.MustCompile(`(?i)\b[kmgt]?(?:bps|b/s|bits?(?:/s)?)\b`)

// splitMatrix fills the table from the header at an index, and returns the unit that
// the corner or a title names, if any.
func (d *draft) splitMatrix(t *table, rows []syntax.Row, at int) (unit string) {
	t.header, t.rows = rows[at], rows[at+1:]
	// R, and any table that is aligned with spaces, leaves out the corner.
	first := t.header.Cells[0]
	if first != "" && first == t.rows[0].Cells[0] {
		t.header.Cells = slices.Insert(t.header.Cells, 0, "")
	}
	captions := []string{t.header.Cells[0]}
	for _, title := range rows[:at] {
		d.warnAt("ignored titles and repeated headers", title.Line)
		captions = append(captions, title.Cells...)
	}
	columns := t.header.Cells[1:]
	if totalLabel.MatchString(columns[len(columns)-1]) {
		columns = columns[:len(columns)-1]
	}
	if len(t.rows) < len(columns) {
		d.warn("the matrix has fewer rows than columns, so the file may be cut short", "")
	}
	return rateUnit.FindString(strings.Join(captions, " "))
}
