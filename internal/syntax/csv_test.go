package syntax_test

import (
	"encoding/csv"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/faultline-net/faultline/internal/syntax"
	_ "github.com/faultline-net/faultline/internal/testenv/seeded"
)

func TestRowsReadWhatEncodingCSVWrites(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		// Cells are trimmed, so these have no white space at their ends.
		cell := rapid.StringMatching(`[aé",;]([aé",;# \n\t]{0,4}[aé",;])?`)
		records := rapid.SliceOf(rapid.SliceOfN(cell, 1, 4)).Draw(t, "records")
		var text strings.Builder
		writer := csv.NewWriter(&text)
		writer.Comma = rapid.SampledFrom([]rune{',', ';', '\t'}).Draw(t, "delimiter")
		if err := writer.WriteAll(records); err != nil {
			t.Fatal(err)
		}
		rows, err := syntax.Rows(text.String(), writer.Comma)
		if err != nil || len(rows) != len(records) {
			t.Fatalf("%q gives %d rows: %v", text.String(), len(rows), err)
		}
		line := 1
		for i, row := range rows {
			if !slices.Equal(row.Cells, records[i]) || row.Line != line {
				t.Fatalf("got %q at line %d, want %q at line %d", row.Cells, row.Line, records[i], line)
			}
			line += 1 + strings.Count(strings.Join(records[i], ""), "\n")
		}
	})
}
