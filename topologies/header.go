package topologies

import (
	"regexp"
	"slices"
	"strings"

	"github.com/faultline-net/faultline/internal/syntax"
)

// delimiters are in order of preference.
var delimiters = []rune{';', '\t', ',', '|', syntax.Spaces}

const (
	// sampleLines is how much of a table its layout is told from.
	sampleLines = 100
	// maxTitleRows is how many rows may stand above a header.
	maxTitleRows = 10
)

// sample returns the first rows of a table, with the comments among them.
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
	rows, _ := syntax.RowsAndComments(text[:min(end, 1<<20)], delimiter) // the full reading reports any error
	return rows
}

func withoutComments(rows []syntax.Row) []syntax.Row {
	return slices.DeleteFunc(slices.Clone(rows), func(row syntax.Row) bool { return row.Comment })
}

// findHeader returns the layout of a table that has a header, but not its rows.
func findHeader(text string, delimiters []rune) (table, bool) {
	for _, delimiter := range delimiters {
		rows := withoutComments(sample(text, delimiter))
		for i := range min(len(rows), maxTitleRows+1) {
			l, ok := headerAt(rows, i, delimiter)
			if !ok {
				continue
			}
			// In a header of two rows, "From,,To," stands over "Device,Port,Device,Port".
			if lower, ok := headerAt(rows, i+1, delimiter); ok && lower.hasPorts() && !l.hasPorts() {
				return table{delimiter: delimiter, header: rows[i+1], layout: lower}, true
			}
			return table{delimiter: delimiter, header: rows[i], layout: l}, true
		}
	}
	return table{}, false
}

// headerAt reports whether row i is a header, and not a title or a link whose
// routers happen to be called "src" and "dst".
func headerAt(rows []syntax.Row, i int, delimiter rune) (layout, bool) {
	if i >= len(rows) {
		return layout{}, false
	}
	row := rows[i]
	l, ok := layoutOf(row.Cells)
	if !ok || namesRouters(row, rows, l) {
		return layout{}, false
	}
	// A title such as "Links from A to B" has both words too.
	isTitle := delimiter == syntax.Spaces && i+1 < len(rows) && len(rows[i+1].Cells) < len(row.Cells) && l.from.router > 0
	switch {
	case isTitle:
		return layout{}, false
	case l.plain:
		return l, true
	case slices.ContainsFunc(row.Cells, isWeight): // "switch,port1,10" is a link
		return layout{}, false
	}
	// Without ports, only a further word tells "left,right,cost" from a link.
	return l, l.hasPorts() || delimiter != syntax.Spaces && len(row.Cells) > 2
}

// isValue reports whether a cell is a number or NetworkX's dictionary.
func isValue(cell string) bool { return numeric.MatchString(cell) || strings.HasPrefix(cell, "{") }

// isWeight is isValue but for a heading that starts with a digit, as "10G capable" does.
func isWeight(cell string) bool {
	return isBareNumber(strings.Replace(cell, ",", ".", 1)) || strings.HasPrefix(cell, "{")
}

// namesRouters reports whether another row has just one of this row's two routers.
func namesRouters(row syntax.Row, rows []syntax.Row, l layout) bool {
	ends := []string{row.Cell(l.from.router), row.Cell(l.to.router)}
	return slices.ContainsFunc(rows, func(other syntax.Row) bool {
		hasFrom := slices.Contains(ends, other.Cell(l.from.router))
		hasTo := slices.Contains(ends, other.Cell(l.to.router))
		return hasFrom != hasTo && len(other.Cells) == len(row.Cells)
	})
}

// findCommentedHeader finds a header that starts with '#': the comment above the first
// row, as NumPy writes it, or a header whose first column is the row's number.
func findCommentedHeader(text string) (table, bool) {
	for _, delimiter := range delimiters {
		rows := sample(text, delimiter)
		for i := range min(len(rows)-1, sampleLines) {
			comment, next := rows[i], rows[i+1]
			// Only the last comment of a run is a header, unless the rows too start with '#'.
			if !comment.Comment || next.Comment && !startsWithHashName(next) {
				continue
			}
			header := uncomment(comment, next, delimiter)
			l, ok := headerAt(slices.Concat([]syntax.Row{header}, rows[i+1:]), 0, delimiter)
			fits := len(header.Cells) == len(next.Cells) || delimiter != syntax.Spaces && len(header.Cells) > len(next.Cells)
			// A sentence has words between "from" and "to".
			isSentence := delimiter == syntax.Spaces && !l.hasPorts() && (l.from.router != 0 || l.to.router != 1)
			if ok && fits && !isSentence && onlyTitles(rows[:i]) {
				return table{delimiter: delimiter, header: header, layout: l}, true
			}
		}
	}
	return table{}, false
}

// uncomment takes the '#' off a header, unless it stands alone at the head of a column.
func uncomment(header, below syntax.Row, delimiter rune) syntax.Row {
	header.Comment = false
	header.Cells = slices.Clone(header.Cells)
	first := strings.TrimSpace(strings.TrimPrefix(header.Cells[0], "#"))
	isBlank := delimiter == syntax.Spaces || delimiter == '\t'
	switch {
	case first != "":
		header.Cells[0] = first
	case isBlank && len(header.Cells) > len(below.Cells):
		header.Cells = header.Cells[1:]
	}
	return header
}

// onlyTitles reports whether none of the rows can be a link.
func onlyTitles(rows []syntax.Row) bool {
	return !slices.ContainsFunc(rows, func(row syntax.Row) bool { return !row.Comment && len(row.Cells) > 1 })
}

// hasTitledHeader tells a CSV file under a title such as "Links: 2024" from YAML.
func hasTitledHeader(text string) bool {
	t, ok := findHeader(text, []rune{';', '\t', ','})
	if !ok || !t.plain && !t.hasPorts() {
		return false
	}
	return !strings.ContainsAny(strings.Join(t.header.Cells, ""), ":{") && !strings.HasPrefix(t.header.Cells[0], "-")
}

// guessDelimiter picks the one that makes the most of rows of two names and numbers.
func guessDelimiter(text string) rune {
	best, bestScore := rune(syntax.Spaces), 0
	for _, delimiter := range delimiters {
		score := 0
		for _, row := range withoutComments(sample(text, delimiter)) {
			if len(row.Cells) == 2 || isValue(row.Cell(2)) {
				score += min(len(row.Cells), 3)
			}
		}
		if score > bestScore {
			best, bestScore = delimiter, score
		}
	}
	return best
}

// doubtfulHeadings head columns in some files, and name routers in others.
var doubtfulHeadings = regexp.MustCompile(`^(u,v|(node|router|end|site|device)?(a,(node|router|end|site|device)?[bz])|(node|router|end|site|device)1,(node|router|end|site|device)2)$`)

// findDoubtfulHeader takes a row such as "a,b" for a header if it goes on with a
// word, or if it is the first and no other row names either router.
func (d *draft) findDoubtfulHeader(t *table, rows []syntax.Row) {
	for i, row := range rows[:min(len(rows), maxTitleRows+1)] {
		l, headsEnds := layoutOf(row.Cells[:min(len(row.Cells), 2)])
		headsEnds = headsEnds && l.from.router == 0
		if !headsEnds && !doubtfulHeadings.MatchString(squeeze(row.Cell(0)+","+row.Cell(1))) {
			continue
		}
		third := row.Cell(2)
		isFirst := i == 0 || len(rows[i-1].Cells) == 1
		switch {
		case third != "" && !isValue(third):
		case third == "" && isFirst && standsAlone(row, rows[i+1:]):
			d.warnAt("took a row for a header, as no other names its routers", row.Line)
		default:
			return
		}
		t.header = row
		if headsEnds {
			t.layout = l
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
