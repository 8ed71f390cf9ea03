package syntax

import (
	"encoding/csv"
	"errors"
	"io"
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// Row is a line of a table that holds something. Empty cells at its end are dropped.
type Row struct {
	Line  int
	Cells []string
}

// Errorf returns an *Error at the row's line.
func (r Row) Errorf(format string, args ...any) error { return Errorf(r.Line, format, args...) }

// Cell returns cell i, which is empty past the end of the row.
func (r Row) Cell(i int) string {
	if i >= len(r.Cells) {
		return ""
	}
	return r.Cells[i]
}

// Spaces is the delimiter that stands for any run of white space.
const Spaces = ' '

// Rows splits text into rows of trimmed cells, skipping blank rows and those
// that start with '#'. With an error it also returns the rows before it.
func Rows(text string, delimiter rune) ([]Row, error) {
	var t table
	if delimiter == Spaces {
		err := t.readWords(text)
		return t.rows, err
	}
	reader := csv.NewReader(strings.NewReader(text))
	reader.Comma, reader.Comment, reader.FieldsPerRecord = delimiter, '#', -1
	reader.TrimLeadingSpace = delimiter != '\t'
	for {
		cells, err := reader.Read()
		if errors.Is(err, io.EOF) {
			return t.rows, nil
		}
		if bad, ok := errors.AsType[*csv.ParseError](err); ok {
			return t.rows, Errorf(bad.StartLine, "broken CSV: %w", bad.Err)
		} else if err != nil {
			return t.rows, err
		}
		line, _ := reader.FieldPos(0)
		if err := t.add(line, cells); err != nil {
			return t.rows, err
		}
	}
}

type table struct {
	rows   []Row
	values int
}

func (t *table) add(line int, cells []string) error {
	t.values += len(cells)
	for i, cell := range cells {
		cells[i] = strings.TrimFunc(cell, func(c rune) bool { return unicode.IsSpace(c) || unicode.Is(unicode.Cf, c) })
	}
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	if len(cells) > 0 {
		t.rows = append(t.rows, Row{line, cells})
	}
	return checkSize(line, 0, t.values)
}

// word matches a quoted name, a Python dictionary to the end of the line, or a bare word.
var word = regexp.MustCompile(`"[^"]*"|\{.*\}|[^\s\pZ]+`)

func (t *table) readWords(text string) error {
	number := 0
	for line := range strings.Lines(text) {
		number++
		var cells []string
		if strings.ContainsAny(line, `"{`) {
			cells = word.FindAllString(line, maxValues+1)
		} else {
			cells = strings.Fields(line)
		}
		if comment := slices.IndexFunc(cells, func(cell string) bool { return cell[0] == '#' }); comment >= 0 {
			cells = cells[:comment]
		}
		for i, cell := range cells {
			if len(cell) > 1 && cell[0] == '"' && cell[len(cell)-1] == '"' {
				cells[i] = cell[1 : len(cell)-1]
			}
		}
		if err := t.add(number, cells); err != nil {
			return err
		}
	}
	return nil
}
