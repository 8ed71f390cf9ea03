package topologies

import (
	"regexp"
	"strings"

	"github.com/faultline-net/faultline/internal/syntax"
)

// numeric matches the start of a number.
var numeric = regexp.MustCompile(`^[-+]?[.,]?\d`)

var (
	fractional = regexp.MustCompile(`^[-+]?\d*([.,])\d+(?:[eE][-+]?\d+)?[^\d.,]*$`)
	// maybeThousands matches numbers whose mark could as well group thousands.
	maybeThousands = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}[.,]\d{3}[^\d.,]*$`)
	// groupedThousands matches the start of 10 000 or 10'000, which can mean nothing else.
	groupedThousands = regexp.MustCompile(`^\d{1,3}(?:[\pZ'’]\d{3})+\b`)
	groupMark        = regexp.MustCompile(`\D`)
)

func (t *table) noteDecimalMarks(row syntax.Row) {
	for i, cell := range row.Cells {
		if t.namesEnd(i) || !strings.ContainsAny(cell, ".,") {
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
	if digits := groupedThousands.FindString(cell); digits != "" {
		cell = groupMark.ReplaceAllString(digits, "") + cell[len(digits):]
	}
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
