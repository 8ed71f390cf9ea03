package reports_test

import (
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding/unicode"

	"github.com/faultline-net/faultline/internal/testenv"
	"github.com/faultline-net/faultline/reports"
)

func TestJSONRoundTrip(t *testing.T) {
	for name, want := range shapes() {
		got, err := reports.Read(strings.NewReader(render(t, reports.WriteJSON, want)))
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		if diff := cmp.Diff(want, got); diff != "" {
			t.Errorf("%s (-written +read):\n%s", name, diff)
		}
	}
}

func TestPredictionHasNoMeasuredFields(t *testing.T) {
	fields := []string{`"sent"`, `"lost"`, `"timed"`, `"mismatched"`, `"inconclusive"`, `"reordered"`, `"outage_ms"`, `"runtime"`}
	wantNoText(t, render(t, reports.WriteJSON, predicted()), fields...)
	wantText(t, render(t, reports.WriteJSON, measured()), fields...)
}

func TestTheManualNamesEveryField(t *testing.T) {
	manual, err := os.ReadFile(filepath.Join(testenv.Root(), "docs", "result.md"))
	if err != nil {
		t.Fatal(err)
	}
	var check func(reflect.Type)
	check = func(typ reflect.Type) {
		switch typ.Kind() {
		case reflect.Pointer, reflect.Slice:
			check(typ.Elem())
		case reflect.Struct:
			for field := range typ.Fields() {
				name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
				if name != "" && name != "-" && !strings.Contains(string(manual), "`"+name+"`") {
					t.Errorf("docs/result.md lacks %s's field `%s`", typ.Name(), name)
				}
				check(field.Type)
			}
		}
	}
	check(reflect.TypeFor[reports.Result]())
}

func TestReadTakesAFileAsShellsSaveIt(t *testing.T) {
	text := render(t, reports.WriteJSON, measured())
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
	if err != nil {
		t.Fatal(err)
	}
	for _, saved := range []string{"\ufeff" + text, utf16} {
		got, err := reports.Read(strings.NewReader(saved))
		if err != nil || !cmp.Equal(got, measured()) {
			t.Errorf("a file that starts %q reads otherwise: %v", saved[:6], err)
		}
	}
}

func TestReadNamesWhatIsWrong(t *testing.T) {
	for input, want := range map[string]string{
		" \n":                            "it is empty",
		"{\n  \"format\": 1,\n  oops":    "broken JSON at line 3, column 3",
		`{"format": 1, "runs": [{"sch`:   "unexpected end",
		`{"format": 1, "runs": [{}]} {}`: "broken JSON at line 1, column 29",
		"<html>":                         "broken JSON at line 1, column 1",
		`[1, 2]`:                         "not a Faultline result",
		`{"routers": 11}`:                `no "format"`,
		`{"format": 1}`:                  `no "runs"`,
		`{"runs": {"new": "shape"}, "format": 2}`:   "format 2, and this Faultline reads up to format 1",
		`{"format": 1, "runs": [{"scheme": true}]}`: `"runs.scheme" cannot be a JSON bool`,
	} {
		t.Run(input, func(t *testing.T) {
			_, err := reports.Read(strings.NewReader(input))
			wantError(t, err, want)
		})
	}
}
