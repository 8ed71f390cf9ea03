package topologies

import (
	"cmp"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/faultline-net/faultline/internal/syntax"
)

// REPETITA and BRITE files are made of sections whose titles count their rows.

type section struct {
	title string // in upper case
	line  int
	count int
	rows  []syntax.Row
}

var sectionTitle = regexp.MustCompile(`(?i)^(NODES|EDGES|DEMANDS)[: (]+(\d+)[ ):]*$`)

// countedSections skips what precedes the first title.
func countedSections(text string) ([]section, error) {
	rows, err := syntax.Rows(text, syntax.Spaces)
	if err != nil {
		return nil, err
	}
	var sections []section
	for _, row := range rows {
		var title []string
		if len(row.Cells) <= 5 {
			title = sectionTitle.FindStringSubmatch(strings.Join(row.Cells, " "))
		}
		if title != nil {
			count, _ := strconv.Atoi(title[2]) // too large a count fails the check of the rows
			sections = append(sections, section{title: strings.ToUpper(title[1]), line: row.Line, count: count})
		} else if len(sections) > 0 {
			last := &sections[len(sections)-1]
			last.rows = append(last.rows, row)
		}
	}
	return sections, nil
}

// each checks the section's size, and reads its rows, which must be alike and
// have at least the columns named.
func (s section) each(columns string, read func(syntax.Row) error) error {
	if len(s.rows) != s.count {
		return syntax.Errorf(s.line, "%d %s are announced, but %d follow: is the file cut short?", s.count, strings.ToLower(s.title), len(s.rows))
	}
	least := len(strings.Fields(columns))
	for _, row := range s.rows {
		if want := max(least, len(s.rows[0].Cells)); len(row.Cells) != want {
			return row.Errorf("expected %d columns (%s), not %d", want, columns, len(row.Cells))
		}
		if err := read(row); err != nil {
			return err
		}
	}
	return nil
}

// readRepetita reads a graph or its demands, whose units are kbit/s and microseconds.
func (d *draft) readRepetita(text string) error {
	sections, err := countedSections(text)
	if err != nil {
		return err
	}
	d.indexed = true
	readers := map[string]struct {
		columns string
		read    func(syntax.Row) error
	}{
		"NODES": {"label x y", d.readRepetitaNode},
		"EDGES": {"label src dest weight bw delay", d.readRepetitaEdge},
		"DEMANDS": {"label src dest bw", func(row syntax.Row) error {
			return d.addDemand(row.Line, row.Cells[1], row.Cells[2], row.Cells[3], "kbit")
		}},
	}
	for _, s := range sections {
		reader := readers[s.title]
		if len(s.rows) > 0 && strings.EqualFold(s.rows[0].Cells[0], "label") {
			s.rows = s.rows[1:]
		}
		if len(s.rows) > 0 && len(s.rows[0].Cells) > len(strings.Fields(reader.columns)) {
			return s.rows[0].Errorf("expected only the columns %s", reader.columns)
		}
		if err := s.each(reader.columns, reader.read); err != nil {
			return err
		}
	}
	d.guessGeographic()
	return nil
}

func (d *draft) readRepetitaNode(row syntax.Row) error {
	index := len(d.routers)
	if err := d.addPlacedRouter(row.Line, strconv.Itoa(index), row.Cells[0], row.Cells[1], row.Cells[2]); err != nil {
		return err
	}
	// The origin stands for an unknown place.
	if r := &d.routers[index]; r.Position != nil && *r.Position == (Position{}) {
		r.Position = nil
	}
	return nil
}

func (d *draft) readRepetitaEdge(row syntax.Row) error {
	l := draftLink{from: row.Cells[1], to: row.Cells[2], line: row.Line, directed: true}
	err := cmp.Or(
		l.read(weight, row.Line, row.Cells[3], ""),
		l.read(capacity, row.Line, row.Cells[4], "kbit"),
		l.read(delay, row.Line, row.Cells[5], "us"))
	if err != nil {
		return err
	}
	return d.addLink(l)
}

// readBRITE reads the generator's output, whose units are Mbit/s and milliseconds.
func (d *draft) readBRITE(text string) error {
	sections, err := countedSections(text)
	if err != nil {
		return err
	}
	if len(sections) != 2 || sections[0].title != "NODES" || sections[1].title != "EDGES" {
		return syntax.Errorf(1+strings.Count(strings.TrimRight(text, "\n"), "\n"), "a BRITE file needs a Nodes and then an Edges section: is it cut short?")
	}
	d.warn("ignored BRITE's lengths, AS numbers and types", "")
	err = sections[0].each("id x y", func(row syntax.Row) error {
		return d.addPlacedRouter(row.Line, row.Cells[0], "", row.Cells[1], row.Cells[2])
	})
	if err != nil {
		return err
	}
	return sections[1].each("id from to length delay bandwidth", d.readBRITEEdge)
}

func (d *draft) readBRITEEdge(row syntax.Row) error {
	l := draftLink{from: row.Cells[1], to: row.Cells[2], line: row.Line, directed: row.Cell(9) == "D"}
	if err := l.read(capacity, row.Line, row.Cells[5], "Mbit"); err != nil {
		return err
	}
	// BRITE writes -1 where its model has no delay.
	if !slices.Contains([]string{"-1", "-1.0", "-1.00"}, row.Cells[4]) {
		if err := l.read(delay, row.Line, row.Cells[4], "ms"); err != nil {
			return err
		}
	}
	return d.addLink(l)
}
