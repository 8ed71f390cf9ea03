package topologies

import (
	"regexp"
	"slices"
	"strings"

	"github.com/faultline-net/faultline/internal/syntax"
)

// table is a CSV or plain list whose rows each name two routers.
type table struct {
	delimiter rune
	// header has no cells if there is none.
	header   syntax.Row
	from, to int
	rows     []syntax.Row
	// decimalCommas and decimalPoints say which marks the numbers are known to use.
	decimalCommas, decimalPoints bool
}

// delimiters are in order of preference.
var delimiters = []rune{';', '\t', ',', '|', syntax.Spaces}

var (
	fromHeading = regexp.MustCompile(`^(source|src|from|origin|ingress)(node|router|id|name)?$`)
	toHeading   = regexp.MustCompile(`^(target|destination|dest|dst|to|egress)(node|router|id|name)?$`)
	// These head columns in some files, and name routers in others.
	doubtfulHeadings = regexp.MustCompile(`^(u,v|(node|router|end|site|device)?(a,(node|router|end|site|device)?[bz])|(node|router|end|site|device)1,(node|router|end|site|device)2)$`)
)

// sampleLines is how much of a table its layout is told from.
const sampleLines = 100

func sample(text string, delimiter rune) []syntax.Row {
	end, lines := 0, 0
	for line := range strings.Lines(text) {
		end += len(line)
		if line = strings.TrimSpace(line); line != "" && line[0] != '#' {
			lines++
		}
		if lines == sampleLines {
			break
		}
	}
	rows, _ := syntax.Rows(text[:min(end, 1<<20)], delimiter) // the full reading reports any error
	return rows
}

// endColumns finds the columns that are plainly headed as a source and a destination.
func endColumns(row syntax.Row) (from, to int, ok bool) {
	from = slices.IndexFunc(row.Cells, func(cell string) bool { return fromHeading.MatchString(squeeze(cell)) })
	to = slices.IndexFunc(row.Cells, func(cell string) bool { return toHeading.MatchString(squeeze(cell)) })
	return from, to, from >= 0 && to >= 0
}

// maxTitleRows is how many rows may stand above a header.
const maxTitleRows = 10

// findHeader returns the layout of a table with a plain header, but not its rows.
func findHeader(text string, delimiters []rune) (table, bool) {
	for _, delimiter := range delimiters {
		rows := sample(text, delimiter)
		for i, row := range rows[:min(len(rows), maxTitleRows+1)] {
			from, to, ok := endColumns(row)
			// A title such as "Links from A to B" has both words too.
			isTitle := delimiter == syntax.Spaces && i+1 < len(rows) && len(rows[i+1].Cells) < len(row.Cells) && from > 0
			if ok && !isTitle && !namesRouters(row, rows, from, to) {
				return table{delimiter: delimiter, header: row, from: from, to: to}, true
			}
		}
	}
	return table{}, false
}

// namesRouters tells a link between routers called "src" and "dst" from a header.
func namesRouters(row syntax.Row, rows []syntax.Row, from, to int) bool {
	ends := []string{row.Cell(from), row.Cell(to)}
	return slices.ContainsFunc(rows, func(other syntax.Row) bool {
		return slices.Contains(ends, other.Cell(from)) != slices.Contains(ends, other.Cell(to)) && len(other.Cells) == len(row.Cells)
	})
}

// hasTitledHeader tells a CSV file under a title such as "Links: 2024" from YAML.
func hasTitledHeader(text string) bool {
	t, ok := findHeader(text, []rune{';', '\t', ','})
	return ok && !strings.ContainsAny(strings.Join(t.header.Cells, ""), ":{") && !strings.HasPrefix(t.header.Cells[0], "-")
}

var numeric = regexp.MustCompile(`^[-+]?[.,]?\d`)

// guessDelimiter picks the one that makes the most of rows of two names and numbers.
func guessDelimiter(text string) rune {
	best, bestScore := rune(syntax.Spaces), 0
	for _, delimiter := range delimiters {
		score := 0
		for _, row := range sample(text, delimiter) {
			if third := row.Cell(2); len(row.Cells) == 2 || numeric.MatchString(third) || strings.HasPrefix(third, "{") {
				score += min(len(row.Cells), 3)
			}
		}
		if score > bestScore {
			best, bestScore = delimiter, score
		}
	}
	return best
}

var lastOpeningComment = regexp.MustCompile(`\A(?:\s|#.*\n)*#(.*\n).`)

// uncommentHeader uncovers a header written as the comment above the first row, as NumPy does.
func uncommentHeader(text string) string {
	at := lastOpeningComment.FindStringSubmatchIndex(text)
	if at == nil {
		return text
	}
	rest := text[at[2]:]
	t, ok := findHeader(rest, delimiters)
	if !ok || t.from != 0 || t.to != 1 {
		return text
	}
	if rows := sample(rest, t.delimiter); len(rows) < 2 || len(rows[0].Cells) != len(rows[1].Cells) {
		return text
	}
	return text[:at[2]-1] + rest
}

func (d *draft) readTable(text string) (*table, error) {
	t, hasHeader := findHeader(text, delimiters)
	if !hasHeader {
		text = uncommentHeader(text)
		t, hasHeader = findHeader(text, delimiters)
	}
	if !hasHeader {
		t = table{delimiter: guessDelimiter(text), to: 1}
	}
	rows, err := syntax.Rows(text, t.delimiter)
	if err != nil {
		return nil, err
	}
	if !hasHeader {
		d.findDoubtfulHeader(&t, rows)
	}
	if len(t.header.Cells) > maxColumns {
		return nil, t.header.Errorf("the table goes past the limit of %d columns", maxColumns)
	}
	for _, row := range rows {
		switch {
		case row.Line == t.header.Line:
		case row.Line < t.header.Line || slices.Equal(row.Cells, t.header.Cells):
			d.warnAt("ignored titles and repeated headers", row.Line)
		default:
			t.rows = append(t.rows, row)
			t.noteDecimalMarks(row)
		}
	}
	return &t, nil
}

// findDoubtfulHeader takes a row such as "a,b" for a header if it goes on with a
// word, or if it is the first and no other row names either router.
func (d *draft) findDoubtfulHeader(t *table, rows []syntax.Row) {
	for i, row := range rows[:min(len(rows), maxTitleRows+1)] {
		if !doubtfulHeadings.MatchString(squeeze(row.Cell(0) + "," + row.Cell(1))) {
			continue
		}
		if third := row.Cell(2); third != "" && !numeric.MatchString(third) && third[0] != '{' {
			t.header = row
		} else if third == "" && (i == 0 || len(rows[i-1].Cells) == 1) && standsAlone(row, rows[i+1:]) {
			d.warnAt("took a row for a header, as no other names its routers", row.Line)
			t.header = row
		}
		return
	}
}

// standsAlone reports whether there are other rows, and none names a router of this one.
func standsAlone(row syntax.Row, others []syntax.Row) bool {
	ends := []string{row.Cell(0), row.Cell(1)}
	return len(others) > 0 && !slices.ContainsFunc(others, func(other syntax.Row) bool {
		return slices.Contains(ends, other.Cell(0)) || slices.Contains(ends, other.Cell(1))
	})
}

var (
	fractional = regexp.MustCompile(`^[-+]?\d*([.,])\d+(?:[eE][-+]?\d+)?[^\d.,]*$`)
	// maybeThousands matches numbers whose mark could as well group thousands.
	maybeThousands = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}[.,]\d{3}[^\d.,]*$`)
)

func (t *table) noteDecimalMarks(row syntax.Row) {
	for i, cell := range row.Cells {
		if i == t.from || i == t.to || !strings.ContainsAny(cell, ".,") {
			continue
		}
		if mark := fractional.FindStringSubmatch(cell); mark != nil && !maybeThousands.MatchString(cell) {
			t.decimalCommas = t.decimalCommas || mark[1] == ","
			t.decimalPoints = t.decimalPoints || mark[1] == "."
		}
	}
}

// number returns a cell with a point for a decimal comma. It refuses 1,234 and
// 1.234 unless the rest of the table, or its delimiter, shows that they are fractions.
func (t *table) number(row syntax.Row, column int) (string, error) {
	cell := row.Cell(column)
	if !strings.ContainsAny(cell, ".,") || !fractional.MatchString(cell) {
		return cell, nil
	}
	commas := t.decimalCommas || (t.delimiter == ';' && !t.decimalPoints)
	isFraction := !commas
	if strings.Contains(cell, ",") {
		isFraction = commas && !t.decimalPoints
	}
	if !isFraction && maybeThousands.MatchString(cell) {
		return "", row.Errorf("%.60q could be a fraction or thousands: leave out a thousands mark, or add a 0 to a fraction", cell)
	}
	return strings.Replace(cell, ",", ".", 1), nil
}

// checkWidth refuses a row with cells that the header does not explain.
func (t *table) checkWidth(row syntax.Row) error {
	if len(row.Cells) > len(t.header.Cells) {
		return row.Errorf("this row has %d columns, but the header on line %d has %d", len(row.Cells), t.header.Line, len(t.header.Cells))
	}
	return nil
}
