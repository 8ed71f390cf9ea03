package syntax

import (
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// Row is a line of a table that holds something. Empty cells at its end are dropped.
type Row struct {
	Line  int
	Cells []string
	// Comment says that the line starts with '#', which its first cell keeps.
	Comment bool
}

// Errorf returns an *Error at the row's line.
func (r Row) Errorf(format string, args ...any) error { return Errorf(r.Line, format, args...) }

// Cell returns cell i, which is empty if the row has no such column.
func (r Row) Cell(i int) string {
	if i < 0 || i >= len(r.Cells) {
		return ""
	}
	return r.Cells[i]
}

// Spaces is the delimiter that stands for any run of white space.
const Spaces = ' '

// Rows splits text into rows of trimmed cells, skipping blank rows and those
// that start with '#'. With an error it also returns the rows before it.
func Rows(text string, delimiter rune) ([]Row, error) {
	rows, err := RowsAndComments(text, delimiter)
	return slices.DeleteFunc(rows, func(row Row) bool { return row.Comment }), err
}

// RowsAndComments is Rows for a caller that decides for itself whether a line
// that starts with '#' is a comment.
func RowsAndComments(text string, delimiter rune) ([]Row, error) {
	var t table
	var err error
	if delimiter == Spaces {
		err = t.readWords(text)
	} else {
		err = t.readDelimited(text, string(delimiter))
	}
	return t.rows, err
}

type table struct {
	rows   []Row
	values int
}

// isPadding is true of white space, and of invisible marks such as the zero-width space.
func isPadding(c rune) bool { return unicode.IsSpace(c) || unicode.Is(unicode.Cf, c) }

func (t *table) add(row Row) error {
	t.values += len(row.Cells)
	for i, cell := range row.Cells {
		row.Cells[i] = strings.TrimFunc(cell, isPadding)
	}
	for len(row.Cells) > 0 && row.Cells[len(row.Cells)-1] == "" {
		row.Cells = row.Cells[:len(row.Cells)-1]
	}
	if len(row.Cells) > 0 {
		t.rows = append(t.rows, row)
	}
	return checkSize(row.Line, 0, t.values)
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
		comment := slices.IndexFunc(cells, func(cell string) bool { return cell[0] == '#' })
		if comment > 0 {
			cells = cells[:comment]
		}
		for i, cell := range cells {
			if len(cell) > 1 && cell[0] == '"' && cell[len(cell)-1] == '"' {
				cells[i] = cell[1 : len(cell)-1]
			}
		}
		if err := t.add(Row{Line: number, Cells: cells, Comment: comment == 0}); err != nil {
			return err
		}
	}
	return nil
}
